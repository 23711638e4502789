#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "planner/pictures/render/markup.hpp"

namespace treefold::pictures {
namespace {

constexpr double kPlotLeft = 86;
constexpr double kPlotTop = 10;
constexpr double kPlotWidth = 440;
constexpr double kPlotHeight = 260;
constexpr double kLegendRow = 16;
constexpr std::array kLineColours{"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                  "#e69f00", "#56b4e9", "#1d2430", "#8c6d31"};
constexpr std::array kLineDashes{"none", "7 3", "2 3"};  // so that lines which coincide all show

bool is_drawable(double value) { return value > 0 && std::isfinite(value); }

// Logarithmic, between whole powers of its base.
struct LogAxis {
  double base;
  double low = HUGE_VAL;
  double high = -HUGE_VAL;

  [[nodiscard]] double power_of(double value) const { return std::log2(value) / std::log2(base); }
  void include(double value) {
    low = std::min(low, std::floor(power_of(value) + 1e-9));
    high = std::max({high, low + 1, std::ceil(power_of(value) - 1e-9)});
  }
  [[nodiscard]] double share(double value) const { return (power_of(value) - low) / (high - low); }
  [[nodiscard]] std::vector<double> ticks() const {
    constexpr int kMostTicks = 8;
    std::vector<double> values;
    const int span = high > low ? static_cast<int>(high - low) : -1;
    for (int i = 0; i <= span; i += span / kMostTicks + 1) values.push_back(std::pow(base, low + i));
    return values;
  }
};

}  // namespace

std::string to_svg(const Chart& chart) {
  LogAxis sizes{8};
  LogAxis values{chart.value_base};
  for (const Chart::Series& series : chart.series) {
    for (const auto& [size, value] : series.points) {
      sizes.include(static_cast<double>(size));
      if (is_drawable(value)) values.include(value);
    }
  }
  constexpr double kBottom = kPlotTop + kPlotHeight;
  const auto x = [&](double size) { return kPlotLeft + kPlotWidth * sizes.share(size); };
  const auto y = [&](double value) { return kBottom - kPlotHeight * values.share(value); };
  std::string body =
      svg_upright_text(kAxisTitleRoom / 2, kBottom - kPlotHeight / 2, chart.value_title) +
      svg_text(kPlotLeft + kPlotWidth / 2, kBottom + 30, Anchor::Middle, "size of each rank's input");
  for (const double size : sizes.ticks()) {
    body += fmt::format(R"(<path d="M{:.1f} {}V{}" stroke="#dde1e7"/>)", x(size), kPlotTop, kBottom + 4);
    body += svg_text(x(size), kBottom + 13, Anchor::Middle, planner::format_size(std::llround(size)));
  }
  for (const double value : values.ticks()) {
    body +=
        fmt::format(R"(<path d="M{} {:.1f}h{}" stroke="#dde1e7"/>)", kPlotLeft - 4, y(value), kPlotWidth + 4);
    body += svg_text(kPlotLeft - 6, y(value), Anchor::End, chart.format(value));
  }
  double legend_x = kPlotLeft;
  double legend_y = kBottom + 50;
  for (std::size_t i = 0; i < chart.series.size(); ++i) {
    const Chart::Series& series = chart.series[i];
    const char* const colour = kLineColours[i % kLineColours.size()];
    const double width = kLetterWidth * text_width(series.name) + 40;
    if (legend_x + width > kPlotLeft + kPlotWidth + 20)
      std::tie(legend_x, legend_y) = std::pair(kPlotLeft, legend_y + kLegendRow);
    std::string path = fmt::format("M{:.1f} {}h22", legend_x, legend_y);
    char verb = 'M';
    for (const auto& [size, value] : series.points) {
      if (!is_drawable(value)) continue;
      const double across = x(static_cast<double>(size));
      path += fmt::format("{}{:.1f} {:.1f}", std::exchange(verb, 'L'), across, y(value));
      body += fmt::format(
          R"(<circle cx="{:.1f}" cy="{:.1f}" r="2" fill="{}"><title>{}, {}: {}</title></circle>)", across,
          y(value), colour, escaped(series.name), planner::format_size(size), chart.format(value));
    }
    body += fmt::format(R"(<path d="{}" fill="none" stroke="{}" stroke-width="1.6" stroke-dasharray="{}"/>)",
                        path, colour, kLineDashes[i % kLineDashes.size()]);
    body += svg_text(legend_x + 26, legend_y, Anchor::Start, series.name);
    legend_x += width;
  }
  return svg_element(kPlotLeft + kPlotWidth + 24, legend_y + kLegendRow, chart.title, body);
}

}  // namespace treefold::pictures
