#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace treefold::planner {

// As in Slurm, the first number sets the width: 08-11 holds 09 but not 9.
struct NumberRange {
  std::int64_t low = 0;
  std::int64_t high = 0;
  std::size_t width = 0;

  [[nodiscard]] std::string spelled(std::int64_t number) const;
  [[nodiscard]] bool holds(std::string_view digits) const;
};

// What stands between the brackets of a list of Slurm's, such as "01-16,20". Throws InputError.
std::vector<NumberRange> parse_number_ranges(std::string_view list);

}  // namespace treefold::planner
