#include "planner/token/graphs/labels.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <cmath>
#include <cstring>

namespace treefold::token {

std::optional<std::string> as_whole_number(std::string_view field) {
  if (field.find("e+") != std::string_view::npos || field.find("E+") != std::string_view::npos) {
    constexpr double kLargestExact = 0x1p53;
    double value = 0;
    const char* const end = field.data() + field.size();
    const auto [stop, error] = std::from_chars(field.data(), end, value);
    if (error != std::errc{} || stop != end || std::abs(value) > kLargestExact || value != std::floor(value))
      return std::nullopt;
    return std::to_string(static_cast<std::int64_t>(value));
  }
  const bool negative = field.starts_with('-');
  if (negative || field.starts_with('+')) field.remove_prefix(1);
  const std::string_view digits = field.substr(0, field.find('.'));
  if (digits.empty() || digits.find_first_not_of("0123456789") != std::string_view::npos ||
      field.find_first_not_of('0', digits.size() + 1) != std::string_view::npos) {
    return std::nullopt;
  }
  const std::size_t first = digits.find_first_not_of('0');
  if (first == std::string_view::npos) return "0";
  return fmt::format("{}{}", negative ? "-" : "", digits.substr(first));
}

bool is_column_title(std::string_view field) {
  constexpr std::array<std::string_view, 26> kWords{
      "source", "target", "src",  "dst",   "dest",   "destination", "from",   "to",      "u",
      "v",      "i",      "j",    "node",  "vertex", "host",        "rank",   "start",   "end",
      "head",   "tail",   "left", "right", "parent", "child",       "sender", "receiver"};
  std::string letters;
  for (const unsigned char letter : field) {
    if (std::isalpha(letter) != 0) letters += static_cast<char>(std::tolower(letter));
  }
  // Such as node1 and host_b, but not node17, which is more likely a node.
  const auto digits = std::ranges::count_if(field, [](unsigned char c) { return std::isdigit(c) != 0; });
  if (digits > 1 || field.find_first_of("03456789") != std::string_view::npos) return false;
  return std::ranges::any_of(kWords, [&](std::string_view word) {
    constexpr std::array<std::string_view, 8> kEndings{"", "a", "b", "id", "name", "node", "nodeid", "rank"};
    return letters.starts_with(word) && std::ranges::count(kEndings, letters.substr(word.size())) > 0;
  });
}

void drop_if_plain_numbers(std::vector<std::string>& names) {
  std::size_t expected = 0;
  if (std::ranges::all_of(names, [&](const std::string& name) { return name == std::to_string(expected++); }))
    names.clear();
}

std::string unquoted(std::string_view field) {
  std::string name;
  for (std::size_t i = 0; i < field.size(); i += field.substr(i).starts_with("\"\"") ? 2 : 1)
    name += field[i];
  return name;
}

bool comes_before(const std::string& a, const std::string& b) {
  const bool a_is_negative = a.starts_with('-');
  if (a_is_negative != b.starts_with('-')) return a_is_negative;
  const int order = strverscmp(a.c_str(), b.c_str());
  return a_is_negative ? order > 0 : order < 0;
}

std::string as_field(const std::string& name) {
  const auto is_plain = [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '-' || c == '_' || c == '.';
  };
  if (std::ranges::all_of(name, is_plain)) return name;
  std::string field = "\"";
  for (const char letter : name) field.append(letter == '"' ? 2 : 1, letter);
  return field + '"';
}

std::string loosely_spelled(std::string_view name) {
  if (name.ends_with('.')) name.remove_suffix(1);
  std::string loose;
  for (const unsigned char letter : name) loose += static_cast<char>(std::tolower(letter));
  return loose;
}

}  // namespace treefold::token
