#include <fmt/format.h>

#include <algorithm>

#include "planner/formats/text.hpp"
#include "planner/pictures/render/markup.hpp"
#include "planner/pictures/render/render.hpp"

namespace treefold::pictures {
namespace {

using planner::printable;

constexpr std::size_t kScreenfulLines = 70;
constexpr std::size_t kScreenfulDepth = 16;
constexpr std::size_t kMostSiblingsListed = 40;
// Deeper levels are numbered instead, or the text of a chain would be quadratic in its length.
constexpr std::size_t kDeepestIndent = 32;

class TerminalTree {
 public:
  TerminalTree(const Diagram& diagram, TreeDetail detail)
      : nodes_(diagram.nodes),
        sizes_(subtree_sizes(diagram)),
        most_listed_(detail == TreeDetail::All ? nodes_.size() : kMostSiblingsListed),
        open_(nodes_.size(), detail == TreeDetail::All) {
    if (detail == TreeDetail::Screenful) open_a_screenful();
  }

  [[nodiscard]] std::string text() const {
    struct Visit {
      std::size_t node;
      std::size_t next_child;
    };
    std::string text = line_of(0);
    std::vector<std::string_view> indent;
    for (std::vector<Visit> path{{0, 0}}; !path.empty();) {
      const std::vector<std::size_t>& children = nodes_[path.back().node].children;
      const std::size_t index = path.back().next_child++;
      if (!open_[path.back().node] || index >= children.size() || index > most_listed_) {
        path.pop_back();
        continue;
      }
      indent.resize(path.size() - 1);
      for (std::size_t i = 0; i < std::min(indent.size(), kDeepestIndent); ++i) text += indent[i];
      if (indent.size() > kDeepestIndent) text += fmt::format("[depth {}] ", path.size());
      if (index == most_listed_) {
        text += fmt::format("└─ and {} more\n", children.size() - index);
        continue;
      }
      const bool last = index + 1 == children.size();
      text.append(last ? "└─ " : "├─ ").append(line_of(children[index]));
      indent.emplace_back(last ? "   " : "│  ");
      path.push_back({children[index], 0});
    }
    if (hides_nodes_) text += "(--all lists every node)\n";
    return text;
  }

 private:
  // Level by level, as far as they fit whole.
  void open_a_screenful() {
    std::vector<std::size_t> level{0};
    for (std::size_t depth = 0, lines = 1; !level.empty(); ++depth) {
      std::vector<std::size_t> next;
      for (const std::size_t node : level) {
        const std::vector<std::size_t>& children = nodes_[node].children;
        next.insert(next.end(), children.begin(), children.begin() + std::min(children.size(), most_listed_));
        hides_nodes_ = hides_nodes_ || children.size() > most_listed_;
      }
      lines += next.size();
      if (!next.empty() && (lines > kScreenfulLines || depth == kScreenfulDepth)) {
        hides_nodes_ = true;
        return;
      }
      for (const std::size_t node : level) open_[node] = true;
      level = std::move(next);
    }
  }

  [[nodiscard]] std::string line_of(std::size_t node) const {
    std::string line = printable(nodes_[node].label);
    if (!nodes_[node].note.empty()) line.append("  ").append(printable(nodes_[node].note));
    if (!open_[node] && sizes_[node] > 1) line += fmt::format("  (+{} below)", sizes_[node] - 1);
    return line + '\n';
  }

  const std::vector<Diagram::Node>& nodes_;
  std::vector<std::size_t> sizes_;
  std::size_t most_listed_;
  std::vector<bool> open_;
  bool hides_nodes_ = false;
};

std::string terminal_block(const Block& block, TreeDetail detail) {
  if (const auto* paragraph = std::get_if<std::string>(&block)) return printable(*paragraph) + '\n';
  if (const auto* table = std::get_if<Table>(&block)) return to_terminal(*table);
  const auto* diagram = std::get_if<Diagram>(&block);
  if (diagram == nullptr || (diagram->optional && detail != TreeDetail::All)) return {};
  return fmt::format("{}:\n{}", printable(diagram->title), to_terminal(*diagram, detail));
}

}  // namespace

std::string to_terminal(const Diagram& diagram, TreeDetail detail) {
  return TerminalTree(diagram, detail).text();
}

std::string to_terminal(const Table& table) {
  std::vector<std::vector<std::string>> rows{table.header};
  rows.insert(rows.end(), table.rows.begin(), table.rows.end());
  for (std::string& name : rows.front()) name.erase(0, name.starts_with('>') ? 1 : 0);
  std::vector<std::size_t> widths(table.header.size());
  for (std::vector<std::string>& row : rows) {
    for (std::size_t column = 0; column < row.size(); ++column) {
      row[column] = printable(row[column]);
      widths[column] = std::max(widths[column], text_width(row[column]));
    }
  }
  std::string text;
  for (const std::vector<std::string>& row : rows) {
    for (std::size_t column = 0; column < row.size(); ++column) {
      const std::size_t padding = widths[column] - text_width(row[column]);
      const std::size_t before = table.header[column].starts_with('>') ? padding : 0;
      text.append(before, ' ').append(row[column]).append(padding - before + 2, ' ');
    }
    text.resize(text.find_last_not_of(' ') + 1);
    text += '\n';
  }
  return text;
}

std::string to_terminal(const Report& report, TreeDetail detail) {
  std::string text = printable(report.title) + '\n';
  for (const Section& section : report.sections) {
    std::string body;
    for (const Block& block : section.blocks) {
      const std::string lines = terminal_block(block, detail);
      if (!lines.empty()) body.append(body.empty() ? "" : "\n").append(lines);
    }
    if (!body.empty()) text += fmt::format("\n# {}\n{}", printable(section.title), body);
  }
  return text;
}

}  // namespace treefold::pictures
