#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "planner/pictures/render/markup.hpp"

namespace treefold::pictures {

std::string to_svg(const Bars& chart) {
  constexpr std::size_t kLongestLabel = 20;
  constexpr double kRow = 20;
  constexpr double kGap = 8;
  constexpr double kLength = 240;
  double least = 0;
  double most = 0;
  double left = 0;
  double right = 0;
  for (const Bars::Bar& bar : chart.bars) {
    least = std::min(least, bar.value - bar.uncertainty);
    most = std::max(most, bar.value + bar.uncertainty);
    left = std::max(left, kLetterWidth * text_width(shortened(bar.label, kLongestLabel)) + kGap);
    right = std::max(right, kLetterWidth * text_width(bar.note) + kGap);
  }
  const auto x = [&](double value) {
    return left + (most > least ? kLength * (value - least) / (most - least) : 0);
  };
  std::string body;
  double y = kRow / 2;
  for (const Bars::Bar& bar : chart.bars) {
    const char* const colour = std::abs(bar.value) <= bar.uncertainty ? "#b8bfc9"
                               : bar.value > 0                        ? "#56a4d9"
                                                                      : "#e8853d";
    body += svg_text(left - kGap, y, Anchor::End, shortened(bar.label, kLongestLabel));
    body += fmt::format(R"(<path d="M{:.1f} {}H{:.1f}" stroke="{}" stroke-width="14"/>)", x(0), y,
                        x(bar.value), colour);
    if (bar.uncertainty > 0) {
      body += fmt::format(R"(<path d="M{:.1f} {}v8v-4H{:.1f}v-4v8" fill="none" stroke="#1d2430"/>)",
                          x(bar.value - bar.uncertainty), y - 4, x(bar.value + bar.uncertainty));
    }
    body += svg_text(left + kLength + kGap, y, Anchor::Start, bar.note);
    y += kRow;
  }
  const double height = y - kRow / 2;
  body += fmt::format(R"(<path d="M{:.1f} 0V{}" stroke="#566070"/>)", x(0), height);
  return svg_element(left + kLength + right, height, chart.title, body);
}

}  // namespace treefold::pictures
