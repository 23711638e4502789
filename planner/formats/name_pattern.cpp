#include "planner/formats/name_pattern.hpp"

#include <fnmatch.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <limits>
#include <utility>

#include "planner/formats/text.hpp"
#include "planner/formats/units.hpp"

namespace treefold::planner {
namespace {

// Whether the pattern so far can end before each character of the name, and after the last.
using PatternEnds = std::vector<bool>;

// As in Slurm, the first number of a range sets the width: 08-11 holds 09 but not 9.
void add_ends_of_range(std::string_view range, std::string_view name, const PatternEnds& from,
                       PatternEnds& to) {
  constexpr std::int64_t kLargest = std::numeric_limits<std::int64_t>::max();
  const std::size_t dash = range.find('-');
  const std::string_view first = range.substr(0, dash);
  const std::int64_t low = parse_integer(first, 0, kLargest);
  const std::int64_t high = dash == range.npos ? low : parse_integer(range.substr(dash + 1), 0, kLargest);
  if (high < low) throw InputError("the range " + in_quotes(range) + " runs backwards");
  const std::size_t width = first.size() - std::ranges::count(first, ' ');
  for (std::size_t begin = 0; begin < name.size(); ++begin) {
    for (std::size_t end = begin + width; from[begin] && end <= name.size(); ++end) {
      std::uint64_t number = 0;
      const auto [stop, error] = std::from_chars(name.data() + begin, name.data() + end, number);
      if (error != std::errc{} || stop != name.data() + end || (name[begin] == '0' && end > begin + width))
        break;
      if (std::cmp_greater_equal(number, low) && std::cmp_less_equal(number, high)) to[end] = true;
    }
  }
}

// `part` is one character, or brackets with what they hold.
PatternEnds ends_after(std::string_view part, std::string_view name, const PatternEnds& from) {
  PatternEnds to(from.size());
  if (part == "*") {
    std::fill(to.begin() + (std::find(from.begin(), from.end(), true) - from.begin()), to.end(), true);
  } else if (part.size() > 1 && part.find_first_not_of("[0123456789-, ]") == part.npos) {
    for (const std::string_view range : split(part.substr(1, part.size() - 2), ","))
      add_ends_of_range(range, name, from, to);
  } else {
    for (std::size_t i = 0; i < name.size(); ++i) {
      const std::array letter{name[i], '\0'};
      to[i + 1] = from[i] && fnmatch(std::string(part).c_str(), letter.data(), FNM_NOESCAPE) == 0;
    }
  }
  return to;
}

}  // namespace

bool matches_any(std::string_view patterns, std::string_view name) {
  PatternEnds at_start(name.size() + 1);
  at_start[0] = true;
  bool matched = false;
  PatternEnds ends = at_start;
  for (std::string_view rest = patterns; !rest.empty();) {
    const std::size_t length = rest[0] == '[' ? rest.find(']') + 1 : 1;
    if (length == 0 || rest[0] == ']') throw InputError(in_quotes(patterns) + " has an unmatched bracket");
    const std::string_view part = rest.substr(0, length);
    if (part == "\"" || part == "'" || part == ";" || part == "=")
      throw InputError(in_quotes(patterns) + " is not a list of names such as n[01-16],gpu*");
    rest.remove_prefix(length);
    const bool parts_patterns = part == "," || part == " " || part == "\t";
    matched = matched || (parts_patterns && ends.back());
    ends = parts_patterns ? at_start : ends_after(part, name, ends);
  }
  return matched || ends.back();
}

}  // namespace treefold::planner
