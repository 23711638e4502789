#include "planner/token/graphs/edge_list.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <unordered_map>

#include "planner/formats/text.hpp"
#include "planner/inputs/host_file.hpp"
#include "planner/token/graphs/columns.hpp"
#include "planner/token/graphs/labels.hpp"
#include "planner/token/graphs/rows.hpp"
#include "planner/token/graphs/weights.hpp"

namespace treefold::token {
namespace {

using planner::in_quotes;

constexpr int kLongestHeading = 8;

class EdgeListReader {
 public:
  EdgeListReader(std::string_view text, std::string_view source)
      : text_(text), source_(planner::printable(source)) {
    if (count_filled_lines(text) > kMaxLinks + kLongestHeading)
      throw InputError(fmt::format("{}: an edge list may have at most {} edges", source_, kMaxLinks));
    columns_ = Columns::find_in(text);
    if (columns_) notes_.push_back(columns_->note());
    weighted_ = !columns_ && mostly_has_weights(text);
    if (weighted_) refuse_other_tables(text, source_);
    const std::optional<Row> doubtful = for_each_row([&](const Row& row, bool /*had_weight*/) {
      last_ = row;
      if (++rows_ > kMaxLinks)
        fail(row.line, fmt::format("an edge list may have at most {} edges", kMaxLinks));
      if (std::ranges::any_of(row.fields, inputs::is_host_setting))
        fail(row.line, "this is a host file, which has no edges; `treefold plan --hostfile` reads it");
      if (row.fields.size() != 2) return;
      for (const std::string_view field : row.fields) ++mentions_[field];
      if (std::cmp_greater(mentions_.size(), kMaxGraphNodes + 2)) {
        fail(row.line, fmt::format("a graph may have at most {} nodes", kMaxGraphNodes));
      }
    });
    if (doubtful) {
      notes_.push_back(
          fmt::format("line {}, {}, is a comment; put a name that starts with # in quotation marks",
                      doubtful->line, in_quotes(doubtful->text)));
    }
  }

  NamedGraph read() {
    const std::size_t heading_end = columns_ ? 0 : std::max(last_line_of_heading(), line_of_counts());
    bool has_weights = false;
    for_each_row([&](const Row& row, bool had_weight) {
      if (row.line <= heading_end) return;
      add_edge(row);
      if (weighted_ && !had_weight)
        fail(row.line, "a weight is missing in " + in_quotes(row.text) + ", where the other lines have one");
      has_weights = has_weights || had_weight;
    });
    if (has_weights) notes_.emplace_back(kWeightsNote);
    if (links_.empty())
      throw InputError(fmt::format("{}: no edges; write a pair of nodes on each line", source_));
    Names names = name_nodes();
    NamedGraph named{{static_cast<Node>(names.size()), links_}, std::move(names), std::move(notes_)};
    check_connected(named);
    drop_if_plain_numbers(named.names);
    return named;
  }

 private:
  struct Label {
    std::string_view text;
    std::size_t line = 0;  // where it first appears
    Node node = 0;
  };

  [[noreturn]] void fail(std::size_t line, std::string_view cause) const {
    throw InputError(fmt::format("{}: line {}: {}", source_, line, cause));
  }

  [[nodiscard]] std::optional<Row> ends_if_weighted(const Row& row) const {
    if (!has_attributes(row) && !(weighted_ && has_weight(row))) return {};
    Row ends = row;
    ends.fields.resize(2);
    return ends;
  }

  // Returns a comment that may have been meant as a row.
  template <class Visit>
  std::optional<Row> for_each_row(Visit visit) {
    RowReader rows(text_, columns_ ? columns_->delimiters() : kDelimiters);
    while (const Row* const row = rows.next()) {
      if (!columns_) {
        const std::optional<Row> ends = ends_if_weighted(*row);
        visit(ends ? *ends : *row, ends.has_value());
      } else if (row->line > columns_->line()) {
        if (!columns_->has_room_for(*row))
          fail(row->line, "there are more cells than titles in " + in_quotes(row->text));
        const Row ends = columns_->ends_of(*row);
        if (ends.fields.size() < 2) fail(row->line, "a node is missing in " + in_quotes(row->text));
        visit(ends, false);
      }
    }
    return rows.doubtful_comment();
  }

  // Of a first row that counts the nodes, numbered from 0 or 1, and the edges after it; else 0.
  std::size_t line_of_counts() {
    RowReader rows(text_);
    const Row* const row = rows.next();
    if (row == nullptr || row->fields.size() != 2) return 0;
    const auto nodes = planner::as_integer(row->fields[0]);
    if (!nodes || planner::as_integer(row->fields[1]) != static_cast<std::int64_t>(rows_) - 1) return 0;
    std::int64_t found = 0;
    for (const auto& [label, mentions] : mentions_) {
      if (mentions == std::ranges::count(row->fields, label)) continue;
      if (planner::as_integer(label) > *nodes) return 0;
      ++found;
    }
    if (found != *nodes) return 0;
    notes_.push_back(fmt::format("line {} is read as a header, since {} nodes and {} edges follow", row->line,
                                 found, rows_ - 1));
    return row->line;
  }

  // Whether a line at the top shares a node with the rest, or has an edge's form.
  [[nodiscard]] bool belongs_to_graph(const Row& row) const {
    const std::span ends = std::span(row.fields).first(std::min<std::size_t>(2, row.fields.size()));
    if (std::ranges::all_of(ends, is_number)) return true;
    const int own_mentions = row.fields.size() == 2 ? 1 : 0;
    if (own_mentions == 0 && row.fields.size() == last_.fields.size()) return true;
    if (last_.delimited && !row.delimited && !mentions_more_than(ends.front(), own_mentions)) return false;
    return std::ranges::any_of(ends, [&](std::string_view end) {
      return (own_mentions == 1 || !is_number(end)) && mentions_more_than(end, own_mentions);
    });
  }

  [[nodiscard]] bool mentions_more_than(std::string_view field, int count) const {
    const auto found = mentions_.find(field);
    return found != mentions_.end() && found->second > count;
  }

  // A title or header names no node of the graph. So does an edge that is cut off from the rest, and to drop
  // that would change the graph, so a line of two words also has to look different.
  [[nodiscard]] std::size_t last_line_of_heading() const {
    const bool numbered = std::ranges::all_of(last_.fields, is_number);
    std::size_t end = 0;
    RowReader rows(text_);
    for (int count = 0; count < kLongestHeading; ++count) {
      const Row* row = rows.next();
      if (row == nullptr) break;
      const std::optional<Row> ends = ends_if_weighted(*row);
      if (ends) row = &*ends;
      if (belongs_to_graph(*row)) break;
      if (row->fields.size() != 2 || row->delimited != last_.delimited ||
          std::ranges::all_of(row->fields, is_column_title) ||
          (numbered && std::ranges::none_of(row->fields, is_number))) {
        end = row->line;
      }
    }
    return end;
  }

  void add_edge(const Row& row) {
    if (row.unclosed_quote) fail(row.line, "a quotation mark is never closed in " + in_quotes(row.text));
    if (row.fields.size() < 2 || row.fields[1].starts_with('{')) {
      fail(row.line, fmt::format("expected two nodes, but found only {}", in_quotes(row.fields[0])));
    }
    if (row.fields.size() > 2) {
      fail(row.line,
           fmt::format(
               "expected two nodes, but a third column holds {}. Remove it, give the table a header, or "
               "give every line one number as its weight",
               in_quotes(row.fields[2])));
    }
    const Node first = label_index(row.fields[0], row.line);
    links_.emplace_back(first, label_index(row.fields[1], row.line));
  }

  Node label_index(std::string_view text, std::size_t line) {
    const auto [entry, is_new] = label_indices_.emplace(text, labels_.size());
    if (is_new) {
      if (planner::printable(text) != text) fail(line, in_quotes(text) + " holds a control character");
      if (is_spreadsheet_error(text)) fail(line, in_quotes(text) + " is a spreadsheet's error, not a node");
      if (text.find(" #") != std::string_view::npos && !std::exchange(noted_number_sign_, true))
        notes_.push_back(
            fmt::format("line {}: the # in {} is read as part of the name", line, in_quotes(text)));
      labels_.push_back({text, line});
    }
    return entry->second;
  }

  // Among numbers, words on a single line are more likely a slip than a name.
  [[nodiscard]] bool labels_are_numbers() const {
    constexpr std::size_t kNumbersThatSetARule = 3;
    std::vector<Label> words;
    std::ranges::copy_if(labels_, std::back_inserter(words),
                         [](const Label& label) { return !is_number(label.text); });
    if (words.empty()) return true;
    const bool stray =
        words.front().line == words.back().line && labels_.size() - words.size() >= kNumbersThatSetARule &&
        std::ranges::none_of(words, [&](const Label& word) { return mentions_more_than(word.text, 1); });
    if (!stray) return false;
    fail(words.front().line,
         in_quotes(words.front().text) +
             " is not a whole number like the other nodes; correct it, or start the line with #");
  }

  // "Bob" once beside "bob" is more likely a slip than another node; "A" beside "a" is not.
  void check_spellings() const {
    std::unordered_map<std::string, const Label*> spellings;
    for (const Label& label : labels_) {
      const auto [entry, is_new] = spellings.emplace(loosely_spelled(label.text), &label);
      const Label& other = *entry->second;
      if (is_new || entry->first.size() < 3 ||
          (mentions_more_than(label.text, 1) && mentions_more_than(other.text, 1)))
        continue;
      fail(label.line, fmt::format("{} is almost {} of line {}; spell them alike, or tell them further apart",
                                   in_quotes(label.text), in_quotes(other.text), other.line));
    }
  }

  // Sorts the names, and makes the labels and links refer to them.
  Names name_nodes() {
    const bool numbers = labels_are_numbers();
    if (!numbers) check_spellings();
    const auto name = [&](const Label& label) {
      return (numbers ? as_whole_number(label.text) : std::nullopt).value_or(unquoted(label.text));
    };
    Names names;
    std::ranges::transform(labels_, std::back_inserter(names), name);
    std::ranges::sort(names, comes_before);
    names.erase(std::unique(names.begin(), names.end()), names.end());
    for (Label& label : labels_) {
      label.node =
          static_cast<Node>(std::ranges::lower_bound(names, name(label), comes_before) - names.begin());
    }
    for (auto& [a, b] : links_) std::tie(a, b) = Link{labels_[a].node, labels_[b].node};
    return names;
  }

  void check_connected(const NamedGraph& named) const {
    const Label& first = labels_.front();
    const std::vector<Node> distance = distances_from(named.graph, first.node);
    const auto cut_off =
        std::ranges::find(labels_, kUnreached, [&](const Label& label) { return distance[label.node]; });
    if (cut_off == labels_.end()) return;
    const bool may_be_header =
        !is_number(first.text) && cut_off - labels_.begin() == 2 && !mentions_more_than(first.text, 1);
    fail(cut_off->line,
         fmt::format("the graph is disconnected: no path leads from node {} to node {} of line {}{}",
                     in_quotes(cut_off->text), in_quotes(first.text), first.line,
                     may_be_header ? ". If that line is a header, start it with #" : ""));
  }

  std::string_view text_;
  std::string source_;
  std::optional<Columns> columns_;
  inputs::Notes notes_;
  bool weighted_ = false;
  bool noted_number_sign_ = false;
  std::size_t rows_ = 0;
  Row last_;
  std::unordered_map<std::string_view, int> mentions_;  // in rows of two fields
  std::unordered_map<std::string_view, Node> label_indices_;
  std::vector<Label> labels_;
  std::vector<Link> links_;
};

}  // namespace

NamedGraph parse_edge_list(std::string_view text, std::string_view source) {
  return EdgeListReader(text, source).read();
}

std::string to_edge_list(const NamedGraph& named) {
  if (named.graph.nodes() == 1) return fmt::format("{0} {0}\n", as_field(name_of(0, named.names)));
  std::string text;
  for (const auto& [a, b] : named.graph.links()) {
    text += fmt::format("{} {}\n", as_field(name_of(a, named.names)), as_field(name_of(b, named.names)));
  }
  return text;
}

}  // namespace treefold::token
