#include "planner/token/graphs/rows.hpp"

#include <algorithm>
#include <array>
#include "planner/formats/lines.hpp"

namespace treefold::token {
namespace {

constexpr std::size_t kMostFields = 64;

// With the no-break, narrow and zero-width spaces that come with pasted text.
constexpr std::array<std::string_view, 6> kSpaces{" ", "\t", "\u00a0", "\u202f", "\u200b", "\ufeff"};

std::size_t leading_space(std::string_view text) {
  for (const std::string_view space : kSpaces) {
    if (text.starts_with(space)) return space.size();
  }
  return 0;
}

std::string_view trimmed(std::string_view text) {
  while (const std::size_t size = leading_space(text)) text.remove_prefix(size);
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view space : kSpaces) {
      if (text.ends_with(space)) text.remove_suffix(space.size());
    }
  }
  return text;
}

bool is_comment(std::string_view text) {
  return (text.starts_with('#') && !is_spreadsheet_error(text)) || text.starts_with('%') ||
         text.starts_with("//") || text.starts_with("```");
}

enum class Spaces : std::uint8_t { Separate, Join, JoinNumbersToo };

bool starts_with_numbered(std::string_view text) {
  return text.size() > 1 && text[0] == '#' && text[1] >= '0' && text[1] <= '9';
}

// Where the quotation that opens `text` ends. Inside it, a doubled mark stands for one.
std::size_t closing_quote(std::string_view text) {
  std::size_t at = text.find('"', 1);
  while (at != std::string_view::npos && text.substr(at).starts_with("\"\"")) at = text.find('"', at + 2);
  return at;
}

// The length of the unquoted field that opens `text`.
std::size_t field_length(std::string_view text, std::string_view delimiters, Spaces spaces) {
  std::size_t length = 0;
  for (; length < text.size() && delimiters.find(text[length]) == std::string_view::npos; ++length) {
    const std::size_t space = leading_space(text.substr(length));
    if (space == 0) continue;
    const std::string_view after = text.substr(length + space);
    if (spaces == Spaces::JoinNumbersToo && starts_with_numbered(after)) continue;
    if (spaces == Spaces::Separate || is_comment(after) || after.starts_with('{')) break;
  }
  return length;
}

// `line` holds the row's text, and the tabs before it.
void split(Row& row, std::string_view line, std::string_view delimiters, Spaces spaces) {
  row.fields.clear();
  row.cells.clear();
  std::size_t cell = 0;
  const char* counted_to = line.data();
  for (std::string_view rest = row.text;
       !rest.empty() && !is_comment(rest) && row.fields.size() < kMostFields;) {
    std::size_t length = 0;
    std::string_view field;
    if (rest.front() == '"') {
      length = closing_quote(rest);
      row.unclosed_quote = length == std::string_view::npos;
      field = rest.substr(1, length - 1);
      length = row.unclosed_quote ? rest.size() : length + 1;
    } else if (rest.front() == '{') {  // NetworkX's attributes
      length = std::min(rest.find('}'), rest.size() - 1) + 1;
      field = rest.substr(0, length);
    } else {
      length = field_length(rest, delimiters, spaces);
      field = rest.substr(0, length);
    }
    field = trimmed(field);
    cell += std::count_if(counted_to, rest.data(),
                          [&](char c) { return delimiters.find(c) != std::string_view::npos; });
    counted_to = rest.data() + length;
    if (!field.empty() && field != "{}") {
      row.fields.push_back(field);
      row.cells.push_back(cell);
    }
    rest = trimmed(rest.substr(std::max<std::size_t>(length, 1)));
  }
  // A spreadsheet puts a comment with a comma in quotation marks.
  if (row.fields.size() == 1 && is_comment(row.fields[0])) row.fields.clear();
}

// Nearly every row of a long file is two plain words.
bool split_plain_pair(Row& row, std::string_view line) {
  const auto is_plain = [](char c) {
    return (c >= '0' && c <= '9') || (c >= 'a' && c <= 'z') || c == '_' || c == '-';
  };
  const auto* const gap = std::ranges::find_if_not(line, is_plain);
  if (gap == line.begin() || line.end() - gap < 2 || !std::all_of(gap + 1, line.end(), is_plain))
    return false;
  if (*gap != ' ' && kDelimiters.find(*gap) == std::string_view::npos) return false;
  row.text = line;
  row.fields = {{line.begin(), gap}, {gap + 1, line.end()}};
  row.cells = {0, 1};
  row.delimited = *gap != ' ';
  return true;
}

bool mostly_has_delimiters(std::string_view text) {
  constexpr std::size_t kLinesSampled = 64;
  int balance = 0;
  planner::Lines lines(text, "");
  for (std::optional<std::string_view> line; lines.number() < kLinesSampled && (line = lines.next());) {
    if (line->empty() || is_comment(*line)) continue;
    balance +=
        line->substr(0, line->find("# ")).find_first_of(kDelimiters) == std::string_view::npos ? -1 : 1;
  }
  return balance > 0;
}

bool is_several_numbers(std::string_view field) {
  return field.find(' ') != std::string_view::npos &&
         field.find_first_not_of("0123456789 .-") == std::string_view::npos;
}

}  // namespace

bool is_spreadsheet_error(std::string_view field) {
  constexpr std::array<std::string_view, 7> kErrors{"#N/A",   "#REF!", "#VALUE!", "#DIV/0!",
                                                    "#NAME?", "#NUM!", "#NULL!"};
  return std::ranges::any_of(kErrors, [&](std::string_view error) { return field.starts_with(error); });
}

RowReader::RowReader(std::string_view text, std::string_view delimiters)
    : rest_(text), delimiters_(delimiters), numbers_in_names_(mostly_has_delimiters(text)) {}

const Row* RowReader::next() {
  const auto split_either_way = [&](std::string_view line) {
    split(row_, line, delimiters_, numbers_in_names_ ? Spaces::JoinNumbersToo : Spaces::Join);
    row_.delimited = row_.fields.size() > 1 && !row_.fields[1].starts_with('{') &&
                     std::ranges::none_of(row_.fields, is_several_numbers);
    if (!row_.delimited) split(row_, line, delimiters_, Spaces::Separate);
  };
  while (!rest_.empty()) {
    const std::string_view line = rest_.substr(0, rest_.find('\n'));
    rest_.remove_prefix(std::min(line.size() + 1, rest_.size()));
    ++row_.line;
    row_.unclosed_quote = false;
    if (split_plain_pair(row_, line)) return &row_;
    row_.text = trimmed(line);
    split_either_way(line);
    if (!row_.fields.empty()) return &row_;
    if (starts_with_numbered(row_.text) && !doubtful_) doubtful_ = row_;
  }
  return nullptr;
}

std::size_t count_filled_lines(std::string_view text) {
  std::size_t count = 0;
  for (planner::Lines lines(text, ""); const auto line = lines.next();)
    count += line->empty() || is_comment(*line) ? 0 : 1;
  return count;
}

}  // namespace treefold::token
