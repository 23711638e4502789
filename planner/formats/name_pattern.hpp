#pragma once

#include <string_view>

namespace treefold::planner {

// Whether `name` fits any of the patterns, which commas or blanks part. A pattern may mix a shell's *, ? and
// [a-c] with Slurm's numbers, as in "r[1-2]n[01-16,20]*". No list is expanded, so a long one costs no more.
// Throws InputError for a bad pattern, whatever the name.
bool matches_any(std::string_view patterns, std::string_view name);

}  // namespace treefold::planner
