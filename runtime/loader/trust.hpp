#pragma once

namespace treefold::loader {

// Whether only root, this user or the owner of Treefold's installation can have put the file there. That is
// asked of the file and of its folder, both as named and where links lead. A missing file is not trusted.
bool is_trusted(const char* path);

inline constexpr const char* kWhyNotTrusted =
    "another user owns it or its folder, or everyone may write to it";

}  // namespace treefold::loader
