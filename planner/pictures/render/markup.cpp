#include "planner/pictures/render/markup.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "planner/formats/text.hpp"

namespace treefold::pictures {
namespace {

std::size_t offset_of_character(std::string_view text, std::size_t index) {
  std::size_t offset = 0;
  while (offset < text.size() && !(text_width(text.substr(offset, 1)) == 1 && index-- == 0)) ++offset;
  return offset;
}

}  // namespace

std::string escaped(std::string_view text) {
  std::string result;
  for (const char letter : planner::printable(text)) {
    switch (letter) {
      case '&': result += "&amp;"; break;
      case '<': result += "&lt;"; break;
      case '>': result += "&gt;"; break;
      case '"': result += "&quot;"; break;
      case '\'': result += "&#39;"; break;
      default: result += letter;
    }
  }
  return result;
}

std::string shortened(std::string_view text, std::size_t width) {
  std::string whole = planner::printable(text);
  const std::size_t length = text_width(whole);
  if (length <= width) return whole;
  return fmt::format("{}\u2026{}", whole.substr(0, offset_of_character(whole, (width - 1) / 2)),
                     whole.substr(offset_of_character(whole, length - width / 2)));
}

std::string_view node_colour(std::size_t index) {
  constexpr std::array kColours{"#8ec1e8", "#f5b971", "#8fd3a8", "#e8a0bf",
                                "#c3b1e1", "#e6dc7a", "#9fdcdc", "#cbb3a0"};
  return kColours[index % kColours.size()];
}

std::vector<std::size_t> subtree_sizes(const Diagram& diagram) {
  std::vector<std::size_t> sizes(diagram.nodes.size(), 1);
  for (std::size_t node = sizes.size(); node-- > 0;) {
    for (const std::size_t child : diagram.nodes[node].children) sizes[node] += sizes[child];
  }
  return sizes;
}

std::string svg_element(double width, double height, std::string_view title, std::string_view body) {
  return fmt::format(
      R"(<svg viewBox="0 0 {0:.0f} {1:.0f}" width="{0:.0f}" role="img" aria-label="{2}">{3}</svg>)", width,
      height, escaped(title), body);
}

std::string svg_text(double x, double y, Anchor anchor, std::string_view text) {
  constexpr std::array kAnchors{"start", "middle", "end"};
  return fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="{}">{}</text>)", x, y,
                     kAnchors[static_cast<std::size_t>(anchor)], escaped(text));
}

std::string svg_upright_text(double x, double y, std::string_view text) {
  return fmt::format(R"svg(<g transform="rotate(-90)">{}</g>)svg", svg_text(-y, x, Anchor::Middle, text));
}

}  // namespace treefold::pictures
