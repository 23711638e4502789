#include <fmt/format.h>

#include <algorithm>

#include "planner/pictures/render/markup.hpp"

namespace treefold::pictures {
namespace {

constexpr std::size_t kLongestNodeLabel = 18;
constexpr double kBoxHeight = 18;
constexpr double kTreeMargin = 12;

struct Spot {
  std::size_t first_leaf = 0;
  std::size_t leaves = 0;
  std::size_t depth = 0;
};

// Each node stands over its leaves, and all leaves get the same width.
std::vector<Spot> spots_of(const Diagram& diagram) {
  std::vector<Spot> spots(diagram.nodes.size());
  for (std::size_t node = spots.size(); node-- > 0;) {
    for (const std::size_t child : diagram.nodes[node].children) spots[node].leaves += spots[child].leaves;
    spots[node].leaves = std::max<std::size_t>(spots[node].leaves, 1);
  }
  for (std::size_t node = 0; node < spots.size(); ++node) {
    std::size_t next_leaf = spots[node].first_leaf;
    for (const std::size_t child : diagram.nodes[node].children) {
      spots[child].first_leaf = next_leaf;
      spots[child].depth = spots[node].depth + 1;
      next_leaf += spots[child].leaves;
    }
  }
  return spots;
}

double box_width(std::string_view label) { return kLetterWidth * text_width(label) + 8; }

// A labelled box where there is room for one, and otherwise a dot. Both name the node on hovering.
std::string svg_node(const Diagram::Node& node, double x, double y, double room, double row) {
  const std::string label = shortened(node.label, kLongestNodeLabel);
  const std::string hint = fmt::format("<title>{}{}{}</title>", escaped(node.label),
                                       node.note.empty() ? "" : ": ", escaped(node.note));
  const double width = box_width(label);
  if (width + 1 > room || row < kBoxHeight + 4) {
    return fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="{:.1f}" fill="{}">{}</circle>)", x, y,
                       std::clamp(std::min(room, row) / 2, 1.8, 4.5), node_colour(node.colour), hint);
  }
  return fmt::format(R"(<rect x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{}" rx="4" fill="{}">{}</rect>{})",
                     x - width / 2, y - kBoxHeight / 2, width, kBoxHeight, node_colour(node.colour), hint,
                     svg_text(x, y, Anchor::Middle, label));
}

}  // namespace

std::string to_svg(const Diagram& diagram) {
  const std::vector<Spot> spots = spots_of(diagram);
  double widest = 0;
  for (const Diagram::Node& node : diagram.nodes) {
    widest = std::max(widest, box_width(shortened(node.label, kLongestNodeLabel)));
  }
  const std::size_t depth = std::ranges::max(spots, {}, &Spot::depth).depth;
  const double column = std::min(widest + 16, (kPictureWidth - 2 * kTreeMargin) / spots[0].leaves);
  const double row = std::min(spots[0].leaves > 64 ? 80. : 50., 760. / std::max<std::size_t>(depth, 1));
  const auto x = [&](std::size_t i) {
    return kTreeMargin + column * (spots[i].first_leaf + spots[i].leaves / 2.);
  };
  const auto y = [&](std::size_t i) { return kTreeMargin + row * spots[i].depth; };

  std::string edges;
  std::string nodes;
  for (std::size_t i = 0; i < spots.size(); ++i) {
    for (const std::size_t child : diagram.nodes[i].children) {
      edges += fmt::format("M{0:.1f} {1:.1f}C{0:.1f} {4:.1f} {2:.1f} {4:.1f} {2:.1f} {3:.1f}", x(i), y(i),
                           x(child), y(child), (y(i) + y(child)) / 2);
    }
    nodes += svg_node(diagram.nodes[i], x(i), y(i), column * spots[i].leaves, row);
  }
  return svg_element(2 * kTreeMargin + column * spots[0].leaves, 2 * kTreeMargin + row * depth, diagram.title,
                     fmt::format(R"(<path d="{}" fill="none" stroke="#7b8594" stroke-width="{:.2f}"/>{})",
                                 edges, std::clamp(column / 8, 0.3, 1.), nodes));
}

}  // namespace treefold::pictures
