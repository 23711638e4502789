#include "planner/formats/json_writer.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "planner/formats/units.hpp"

namespace treefold::planner {
namespace {

constexpr std::size_t kJsonLineWidth = 100;
constexpr std::size_t kShortJsonItem = 20;

std::string enclose(char open, const std::vector<std::string>& items, char close) {
  std::size_t total = 0;
  std::size_t longest = 0;
  for (const std::string& item : items) {
    total += item.size() + 2;
    longest = std::max(longest, item.size());
  }
  const bool one_line =
      total <= kJsonLineWidth || (open == '{' && total <= 2 * kJsonLineWidth &&
                                  std::none_of(items.begin(), items.end(), [](const auto& item) {
                                    return item.find_first_of("{[") != std::string::npos;
                                  }));
  const bool fill = open == '[' && longest <= kShortJsonItem;
  std::string text(1, open);
  std::size_t line_start = 0;
  for (const std::string& item : items) {
    const bool first = text.size() == 1;
    if (!first) text += ',';
    if (!one_line && (first || !fill || text.size() - line_start + item.size() > kJsonLineWidth)) {
      line_start = text.size();
      text += "\n  ";
    } else if (!first) {
      text += ' ';
    }
    for (const char letter : item) {
      text += letter;
      if (letter == '\n') text += "  ";
    }
  }
  if (!one_line) text += '\n';
  text += close;
  return text;
}

}  // namespace

std::string json_object(const std::vector<JsonMember>& members) {
  std::vector<std::string> items;
  for (const auto& [key, value] : members) {
    if (!value.empty()) items.push_back(fmt::format("\"{}\": {}", key, value));
  }
  return enclose('{', items, '}');
}

std::string json_array(const std::vector<std::string>& items) { return enclose('[', items, ']'); }

std::string json_string(std::string_view text) {
  std::string result = "\"";
  for (const char letter : text) {
    if (letter == '"' || letter == '\\') result += '\\';
    if (static_cast<unsigned char>(letter) < 0x20 || letter == 0x7f) {
      result += fmt::format("\\u{:04x}", static_cast<int>(letter));
    } else {
      result += letter;
    }
  }
  return result + '"';
}

std::string json_size(Bytes bytes) { return json_string(exact_size(bytes)); }

std::string json_time(Seconds time) { return json_string(exact_time(time)); }

}  // namespace treefold::planner
