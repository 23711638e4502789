// Matrix Market: a banner, "%" comments, the sizes, and then entries. Each that is not zero joins its row's
// node to its column's.
#include <fmt/format.h>

#include <charconv>

#include "planner/formats/text.hpp"
#include "planner/token/readers/readers.hpp"

namespace treefold::token {
namespace {

class MatrixReader {
 public:
  MatrixReader(std::string_view text, std::string_view source) : lines_(text, source) {}

  NamedGraph read() {
    const std::string banner = planner::in_lower_case(next_line(false).value_or(""));
    std::string_view words = banner;
    if (!planner::take_word(words).ends_with("matrixmarket") || planner::take_word(words) != "matrix")
      lines_.fail("expected the banner \"%%MatrixMarket matrix coordinate ...\"");
    const std::string_view layout = planner::take_word(words);
    if (layout != "coordinate" && layout != "array")
      lines_.fail(planner::in_quotes(layout) + " is neither coordinate nor array");
    const std::string_view field = planner::take_word(words);
    const std::string_view symmetry = planner::take_word(words);
    has_values_ = field != "pattern";

    std::string_view sizes = next_line().value_or("");
    nodes_ = static_cast<Node>(lines_.take_integer(sizes, "the number of rows", 1, kMaxGraphNodes));
    const std::int64_t columns = lines_.take_integer(sizes, "the number of columns", 1, kMaxGraphNodes);
    if (columns != nodes_)
      lines_.fail(fmt::format("a graph's matrix is square, and this is {} by {}", nodes_, columns));
    if (layout == "array") {
      read_array(symmetry);
    } else {
      read_entries(lines_.take_integer(sizes, "the number of entries", 0, kMaxLinks));
    }
    if (next_line()) lines_.fail("there are more entries than the line of sizes promises");

    inputs::Notes notes;
    if (weighted_) notes.emplace_back(kWeightsNote);
    if (has_zeros_ && layout != "array") notes.emplace_back("entries that are 0 make no edge");
    if (symmetry == "general") notes.emplace_back(kDirectionsNote);
    return numbered_graph(nodes_, links_, std::move(notes), lines_.source());
  }

 private:
  std::optional<std::string_view> next_line(bool skips_comments = true) {
    std::optional<std::string_view> line;
    do line = lines_.next();
    while (line && (line->empty() || (skips_comments && line->starts_with('%'))));
    return line;
  }

  std::string_view next_entry() {
    const auto line = next_line();
    if (!line)
      lines_.fail_file("there are fewer entries than the line of sizes promises; is the file cut short?");
    return *line;
  }

  void add(std::int64_t row, std::int64_t column, std::string_view values) {
    if (has_values_ && planner::without_blanks(values).empty()) lines_.fail("the entry's value is missing");
    bool zero = has_values_;
    for (std::string_view word; has_values_ && !(word = planner::take_word(values)).empty();) {
      double value = 1;
      if (std::from_chars(word.begin() + (word.starts_with('+') ? 1 : 0), word.end(), value).ec ==
          std::errc::invalid_argument)
        lines_.fail(planner::in_quotes(word) + " is not a number");
      zero = zero && value == 0;
      weighted_ = weighted_ || (value != 0 && value != 1);
    }
    has_zeros_ = has_zeros_ || zero;
    if (!zero) links_.emplace_back(row, column);
  }

  void read_entries(std::int64_t count) {
    for (; count > 0; --count) {
      std::string_view line = next_entry();
      const std::int64_t row = lines_.take_integer(line, "a row", 1, nodes_);
      const std::int64_t column = lines_.take_integer(line, "a column", 1, nodes_);
      add(row - 1, column - 1, line);
    }
  }

  // Column by column; of a symmetric matrix, only the lower triangle.
  void read_array(std::string_view symmetry) {
    if (static_cast<std::size_t>(nodes_) * nodes_ > kMaxLinks)
      lines_.fail(fmt::format("an array may have at most {} entries", kMaxLinks));
    for (Node column = 0; column < nodes_; ++column) {
      const Node first = symmetry == "general" ? 0 : symmetry == "skew-symmetric" ? column + 1 : column;
      for (Node row = first; row < nodes_; ++row) add(row, column, next_entry());
    }
  }

  planner::Lines lines_;
  Node nodes_ = 0;
  std::vector<Link> links_;
  bool has_values_ = false;
  bool weighted_ = false;
  bool has_zeros_ = false;
};

}  // namespace

bool is_matrix_market(std::string_view text) {
  const std::string first = planner::in_lower_case(planner::take_word(text));
  return first.starts_with('%') && first.ends_with("matrixmarket");
}

NamedGraph parse_matrix_market(std::string_view text, std::string_view source) {
  return MatrixReader(text, source).read();
}

}  // namespace treefold::token
