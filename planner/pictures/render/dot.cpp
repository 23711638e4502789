#include <fmt/format.h>

#include "planner/pictures/render/markup.hpp"
#include "planner/pictures/render/render.hpp"

namespace treefold::pictures {
namespace {

constexpr std::size_t kLongestDotLabel = 200;

// In a quoted label Graphviz reads both backslash escapes and HTML entities.
std::string dot_text(std::string_view text) {
  std::string result;
  for (const char letter : shortened(text, kLongestDotLabel)) {
    if (letter == '"' || letter == '\\') result += '\\';
    result += letter;
    if (letter == '&') result += "amp;";
  }
  return result;
}

std::string dot_cluster(const Diagram& diagram, std::size_t number) {
  std::string text =
      fmt::format("  subgraph cluster_{} {{\n    label=\"{}\";\n", number, dot_text(diagram.title));
  for (std::size_t i = 0; i < diagram.nodes.size(); ++i) {
    const Diagram::Node& node = diagram.nodes[i];
    text += fmt::format("    t{}n{} [label=\"{}{}{}\", fillcolor=\"{}\"];\n", number, i, dot_text(node.label),
                        node.note.empty() ? "" : "\\n", dot_text(node.note), node_colour(node.colour));
    for (const std::size_t child : node.children) {
      text += fmt::format("    t{0}n{1} -> t{0}n{2}{3};\n", number, i, child,
                          diagram.flows_down ? "" : " [dir=back]");
    }
  }
  return text + "  }\n";
}

}  // namespace

std::string to_dot(const Report& report) {
  std::string text = fmt::format(
      "digraph treefold {{\n  label=\"{}\";\n  labelloc=t;\n  rankdir=LR;\n  fontname=Helvetica;\n"
      "  node [shape=box, style=\"rounded,filled\", fontname=Helvetica, fontsize=11];\n",
      dot_text(report.title));
  std::size_t clusters = 0;
  for (const Section& section : report.sections) {
    for (const Block& block : section.blocks) {
      const auto* const diagram = std::get_if<Diagram>(&block);
      if (diagram != nullptr && !diagram->optional) text += dot_cluster(*diagram, clusters++);
    }
  }
  return text + "}\n";
}

}  // namespace treefold::pictures
