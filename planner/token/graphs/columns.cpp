#include "planner/token/graphs/columns.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "planner/formats/text.hpp"
#include "planner/token/graphs/labels.hpp"

namespace treefold::token {
namespace {

std::vector<std::size_t> titles_of_ends(const Row& row) {
  std::vector<std::size_t> ends;
  for (std::size_t i = 0; i < row.fields.size(); ++i) {
    if (is_column_title(row.fields[i])) ends.push_back(i);
  }
  if (ends.size() <= 2) return ends;
  std::erase_if(ends, [&](std::size_t i) {
    return std::ranges::count(std::array<std::string_view, 6>{"from", "to", "source", "target", "src", "dst"},
                              loosely_spelled(row.fields[i])) == 0;
  });
  return ends;
}

}  // namespace

std::optional<Columns> Columns::find_in(std::string_view text) {
  constexpr int kLinesOfTitle = 4;
  RowReader rows(text);
  for (int count = 0; count < kLinesOfTitle; ++count) {
    const Row* row = rows.next();
    if (row == nullptr) break;
    const std::vector<std::size_t> ends = titles_of_ends(*row);
    if (row->fields.size() <= 2 || ends.size() != 2) continue;
    const Columns columns(*row, {ends[0], ends[1]});
    const Row titles = columns.ends_of(*row);
    // A sentence has no rows as long as itself, and the nodes of an edge come again.
    bool has_long_rows = false;
    while ((row = rows.next()) != nullptr) {
      if (std::ranges::find_first_of(row->fields, titles.fields) != row->fields.end()) return {};
      has_long_rows = has_long_rows || row->fields.size() > 2 || (row->delimited && titles.delimited);
    }
    return has_long_rows ? std::optional(columns) : std::nullopt;
  }
  return {};
}

std::string Columns::note() const {
  std::vector<std::string> unused;
  for (std::size_t i = 0; i < header_.fields.size(); ++i) {
    if (std::ranges::count(ends_, i) == 0) unused.push_back(planner::in_quotes(header_.fields[i]));
  }
  return fmt::format("edges join {} and {}; the column{} {} {} unused",
                     planner::in_quotes(header_.fields[ends_[0]]),
                     planner::in_quotes(header_.fields[ends_[1]]), unused.size() == 1 ? "" : "s",
                     fmt::join(unused, ", "), unused.size() == 1 ? "is" : "are");
}

std::string_view Columns::delimiters() const {
  const std::size_t first = header_.text.find_first_of(kDelimiters);
  return first == std::string_view::npos ? kDelimiters : header_.text.substr(first, 1);
}

// Words after the ends of an edge are a remark.
bool Columns::has_room_for(const Row& row) const {
  return row.fields.size() <= header_.fields.size() || (!row.delimited && ends_[1] == 1) ||
         (row.delimited && row.cells.back() <= header_.cells.back());
}

// Tabs may only align a full row, and an empty cell shifts the fields of any other.
Row Columns::ends_of(const Row& row) const {
  Row pair = row;
  pair.fields.clear();
  const bool by_cell =
      row.delimited && (row.fields.size() != header_.fields.size() || header_.cells.front() > 0);
  for (const std::size_t end : ends_) {
    const std::size_t at =
        by_cell ? std::ranges::find(row.cells, header_.cells[end]) - row.cells.begin() : end;
    if (at < row.fields.size()) pair.fields.push_back(row.fields[at]);
  }
  return pair;
}

}  // namespace treefold::token
