#include "planner/formats/name_pattern.hpp"

#include <fnmatch.h>

#include <algorithm>
#include <array>

#include "planner/base/types.hpp"
#include "planner/formats/number_ranges.hpp"
#include "planner/formats/text.hpp"

namespace treefold::planner {
namespace {

// Whether the pattern so far can end before each character of the name, and after the last.
using PatternEnds = std::vector<bool>;

void add_ends_of_range(const NumberRange& range, std::string_view name, const PatternEnds& from,
                       PatternEnds& to) {
  for (std::size_t begin = 0; begin < name.size(); ++begin) {
    const std::size_t past_digits = std::min(name.find_first_not_of("0123456789", begin), name.size());
    for (std::size_t end = begin + range.width; from[begin] && end <= past_digits; ++end)
      to[end] = to[end] || range.holds(name.substr(begin, end - begin));
  }
}

// `part` is one character, or brackets with what they hold.
PatternEnds ends_after(std::string_view part, std::string_view name, const PatternEnds& from) {
  PatternEnds to(from.size());
  if (part == "*") {
    std::fill(to.begin() + (std::find(from.begin(), from.end(), true) - from.begin()), to.end(), true);
  } else if (part.size() > 1 && part.find_first_not_of("[0123456789-, ]") == part.npos) {
    for (const NumberRange& range : parse_number_ranges(part.substr(1, part.size() - 2)))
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
