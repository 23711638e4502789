#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string_view>

// nlohmann's tree forgets where a value stood, and merges repeated keys, so these read the text itself. Both
// throw InputError, with `source`, the line and the cause.
namespace treefold::planner {

inline constexpr std::size_t kMaxJsonDepth = 16;
inline constexpr std::size_t kMaxJsonValues = std::size_t{1} << 25;

// Refuses bad syntax, repeated keys, and what is beyond the limits. Comments are allowed.
void check_json(std::string_view text, std::string_view source);

// `culprit` lies within `root`, which was parsed from `text`. The message also has its path.
[[noreturn]] void reject_json(std::string_view text, std::string_view source, const nlohmann::json& root,
                              const nlohmann::json& culprit, std::string_view cause);

}  // namespace treefold::planner
