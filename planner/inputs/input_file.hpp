#pragma once

#include <filesystem>
#include <string>

namespace treefold::inputs {

// As planner::read_text, but it unpacks gzip, and names any other archive that it is given.
std::string read_input(const std::filesystem::path& path);

// The message for a format whose library was not there when the command was built.
std::string build_lacks(std::string_view source, std::string_view format, std::string_view library);

}  // namespace treefold::inputs
