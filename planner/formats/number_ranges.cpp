#include "planner/formats/number_ranges.hpp"

#include <fmt/format.h>

#include "planner/base/types.hpp"
#include "planner/formats/lines.hpp"
#include "planner/formats/text.hpp"

namespace treefold::planner {

std::string NumberRange::spelled(std::int64_t number) const { return fmt::format("{:0{}}", number, width); }

bool NumberRange::holds(std::string_view digits) const {
  const std::optional<std::int64_t> number = as_integer(digits);
  return number && *number >= low && *number <= high && spelled(*number) == digits;
}

std::vector<NumberRange> parse_number_ranges(std::string_view list) {
  if (list.ends_with(',')) list.remove_suffix(1);
  std::vector<NumberRange> ranges;
  for (const std::string_view item : split(list, ",")) {
    const std::string_view range = without_blanks(item);
    const std::size_t dash = range.find('-');
    const std::string_view first = without_blanks(range.substr(0, dash));
    const auto low = as_integer(first);
    const auto high = dash == range.npos ? low : as_integer(without_blanks(range.substr(dash + 1)));
    if (!low || !high) throw InputError(in_quotes(range) + " is not a number or a range such as 01-16");
    if (*high < *low) throw InputError(fmt::format("the range {} runs backwards", in_quotes(range)));
    ranges.push_back({*low, *high, first.size()});
  }
  return ranges;
}

}  // namespace treefold::planner
