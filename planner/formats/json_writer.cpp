#include "planner/formats/json_writer.hpp"

#include <fmt/format.h>

#include <algorithm>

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

std::string laid_out(const Json& value) {
  if (value.is_number_float()) return fmt::format("{}", value.get<double>());  // dump() would write 1 as 1.0
  if (value.is_primitive()) return value.dump(-1, ' ', false, Json::error_handler_t::replace);
  std::vector<std::string> items;
  for (auto item = value.begin(); item != value.end(); ++item) {
    if (value.is_array())
      items.push_back(laid_out(*item));
    else if (!item->is_null())
      items.push_back(fmt::format("\"{}\": {}", item.key(), laid_out(*item)));
  }
  return value.is_array() ? enclose('[', items, ']') : enclose('{', items, '}');
}

}  // namespace treefold::planner
