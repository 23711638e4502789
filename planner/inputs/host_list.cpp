#include "planner/inputs/host_list.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "planner/base/types.hpp"
#include "planner/formats/lines.hpp"
#include "planner/formats/number_ranges.hpp"
#include "planner/formats/text.hpp"

namespace treefold::inputs {
namespace {

using planner::in_quotes;
using planner::InputError;

constexpr std::size_t kLongestHostName = 255;

void check_host_count(std::size_t count) {
  if (count > kMaxHosts) throw InputError(fmt::format("the list is over the limit of {} hosts", kMaxHosts));
}

// Takes the text up to the next comma outside brackets.
std::string_view take_item(std::string_view& list) {
  std::size_t length = 0;
  for (bool open = false; length < list.size() && (open || list[length] != ','); ++length)
    open = list[length] == '[' || (open && list[length] != ']');
  const std::string_view item = list.substr(0, length);
  list.remove_prefix(std::min(length + 1, list.size()));
  return planner::without_blanks(item);
}

std::vector<std::string> numbers_in(std::string_view ranges) {
  std::vector<std::string> numbers;
  for (const planner::NumberRange& range : planner::parse_number_ranges(ranges)) {
    check_host_count(numbers.size() + static_cast<std::size_t>(range.high - range.low) + 1);
    for (std::int64_t i = 0; i <= range.high - range.low; ++i)
      numbers.push_back(range.spelled(range.low + i));
  }
  return numbers;
}

std::vector<std::string> names_in(const std::string_view pattern) {
  std::vector<std::string> names{""};
  for (std::string_view rest = pattern; !rest.empty();) {
    const std::string_view fixed = rest.substr(0, rest.find('['));
    if (fixed.find(']') != std::string_view::npos) throw InputError(in_quotes(pattern) + " has ] without [");
    if (fixed.find_first_of(" =;{}()*<>\\") != std::string_view::npos || planner::printable(fixed) != fixed)
      throw InputError(in_quotes(pattern) + " is not a host name or a list such as n[01-16]");
    if (names.back().size() + fixed.size() > kLongestHostName)
      throw InputError(fmt::format("{} is over {} characters long", in_quotes(pattern), kLongestHostName));
    for (std::string& name : names) name += fixed;
    rest.remove_prefix(fixed.size());
    if (rest.empty()) break;
    const std::size_t close = rest.find(']');
    if (close == std::string_view::npos) throw InputError(in_quotes(pattern) + " has [ without ]");
    const std::vector<std::string> numbers = numbers_in(rest.substr(1, close - 1));
    check_host_count(names.size() * numbers.size());
    std::vector<std::string> longer;
    for (const std::string& name : names) {
      for (const std::string& number : numbers) longer.push_back(name + number);
    }
    names = std::move(longer);
    rest.remove_prefix(close + 1);
  }
  return names;
}

}  // namespace

std::vector<std::string> expand_host_list(std::string_view list) {
  std::vector<std::string> hosts;
  while (!list.empty()) {
    const std::string_view item = take_item(list);
    if (item.empty()) continue;
    std::ranges::move(names_in(item), std::back_inserter(hosts));
    check_host_count(hosts.size());
  }
  return hosts;
}

}  // namespace treefold::inputs
