#pragma once

#include <optional>
#include <string_view>
#include <vector>

namespace treefold::token {

constexpr std::string_view kDelimiters = ",;\t";

// A line of a table, without its comment and its empty cells.
struct Row {
  std::size_t line = 0;
  std::string_view text;
  std::vector<std::string_view> fields;  // trimmed, and without their quotation marks
  std::vector<std::size_t> cells;        // of each field, counting the empty ones too
  bool delimited = false;                // by commas, semicolons or tabs, so that fields may hold spaces
  bool unclosed_quote = false;
};

// Such as #N/A, which looks like a comment but stands where a value should.
bool is_spreadsheet_error(std::string_view field);

// Reads a table as people type it and spreadsheets save it. The rows refer to `text`.
class RowReader {
 public:
  explicit RowReader(std::string_view text, std::string_view delimiters = kDelimiters);

  // The next row that has a field, or null. It lasts until the next call.
  const Row* next();

  // The first comment so far that starts like a name such as #1.
  [[nodiscard]] const std::optional<Row>& doubtful_comment() const { return doubtful_; }

 private:
  std::string_view rest_;
  std::string_view delimiters_;
  Row row_;
  bool numbers_in_names_;  // as in "node #1", which only a table with delimiters can have
  std::optional<Row> doubtful_;
};

// About as many as the text has rows, and far quicker to count.
std::size_t count_filled_lines(std::string_view text);

}  // namespace treefold::token
