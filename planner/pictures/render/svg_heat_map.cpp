#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "planner/formats/units.hpp"
#include "planner/pictures/render/markup.hpp"

namespace treefold::pictures {
namespace {

constexpr std::size_t kMostCells = 128;  // on a side
constexpr std::size_t kLongestAxisName = 14;
constexpr double kMapSide = 384;
constexpr double kLargestCell = 64;
constexpr std::array kShades{"#fff7d6", "#fee9a3", "#fed16e", "#feab49", "#fc8338",
                             "#f4522b", "#d92520", "#ad0826", "#6e0022"};

// Names [first(i), first(i + 1)) share cell i of an axis.
struct Axis {
  const std::vector<std::string>& names;
  std::size_t cells = std::min(names.size(), kMostCells);
  double side = std::min(kMapSide / cells, kLargestCell);

  [[nodiscard]] std::size_t first(std::size_t cell) const { return cell * names.size() / cells; }
  [[nodiscard]] std::size_t length(std::size_t cell) const { return first(cell + 1) - first(cell); }
  [[nodiscard]] std::size_t label_stride() const { return (cells + 31) / 32; }
  [[nodiscard]] std::string label(std::size_t cell) const {
    return shortened(names[first(cell)], kLongestAxisName);
  }

  [[nodiscard]] double margin() const {
    std::size_t longest = 0;
    for (std::size_t cell = 0; cell < cells; ++cell) longest = std::max(longest, text_width(label(cell)));
    return kLetterWidth * longest + 8;
  }

  [[nodiscard]] std::string range(std::size_t begin, std::size_t end) const {
    constexpr std::size_t kWidth = 40;
    std::string start = shortened(names[first(begin)], kWidth);
    if (first(end) == first(begin) + 1) return start;
    return fmt::format("{} .. {}", start, shortened(names[first(end) - 1], kWidth));
  }
};

// The worst of pairs that include every name of the cell, so that one slow host stays visible. Negative if
// none has a cost.
double worst_cost(const HeatMap& map, const Axis& rows, std::size_t row, const Axis& columns,
                  std::size_t column) {
  Seconds worst{-1};
  for (std::size_t i = 0; i < std::max(rows.length(row), columns.length(column)); ++i) {
    const auto cost = map.cost(rows.first(row) + i % rows.length(row),
                               columns.first(column) + (i + 1) % columns.length(column));
    worst = std::max(worst, cost.value_or(worst));
  }
  return worst.count();
}

// Logarithmic. It spans at least a factor of 2, so that noise does not look like structure.
class ShadeScale {
 public:
  explicit ShadeScale(const std::vector<double>& costs) : most_(std::max(std::ranges::max(costs), 1e-12)) {
    least_ = most_;
    for (const double cost : costs) least_ = cost > 0 ? std::min(least_, cost) : least_;
    most_ = std::max(most_, 2 * least_);
  }

  [[nodiscard]] std::string_view shade(double cost) const {
    if (cost < 0) return "#e3e6ea";
    const double place = std::log(std::max(cost, least_) / least_) / std::log(most_ / least_);
    return kShades[std::lround(place * (kShades.size() - 1))];
  }

  [[nodiscard]] std::string legend(double x, double y) const {
    constexpr double kSwatch = kMapSide / kShades.size();
    std::string text;
    for (std::size_t i = 0; i < kShades.size(); ++i) {
      text += fmt::format(R"(<rect x="{:.1f}" y="{}" width="{:.1f}" height="10" fill="{}"/>)",
                          x + i * kSwatch, y, kSwatch, kShades[i]);
      if (i % 4 != 0) continue;
      const Seconds cost(least_ * std::pow(most_ / least_, i / (kShades.size() - 1.)));
      text += svg_text(x + (i + 0.5) * kSwatch, y + 20, Anchor::Middle, planner::format_time(cost));
    }
    return text;
  }

 private:
  double most_;
  double least_;
};

}  // namespace

std::string to_svg(const HeatMap& map) {
  const Axis rows{map.rows};
  const Axis columns{map.columns};
  std::vector<double> costs(rows.cells * columns.cells);
  for (std::size_t i = 0; i < costs.size(); ++i)
    costs[i] = worst_cost(map, rows, i / columns.cells, columns, i % columns.cells);
  const ShadeScale scale(costs);
  const double left = rows.margin() + kAxisTitleRoom;
  const double top = columns.margin() + kAxisTitleRoom;

  std::string body = R"(<g shape-rendering="crispEdges">)";
  for (std::size_t row = 0; row < rows.cells; ++row) {
    const double* const cost = &costs[row * columns.cells];
    for (std::size_t begin = 0, end = 0; begin < columns.cells; begin = end) {
      while (end < columns.cells && scale.shade(cost[end]) == scale.shade(cost[begin])) ++end;
      const Seconds worst(*std::max_element(cost + begin, cost + end));
      const std::string hint = fmt::format("{}, {}: up to {}", rows.range(row, row + 1),
                                           columns.range(begin, end), planner::format_time(worst));
      body += fmt::format(R"(<rect x="{:.2f}" y="{:.2f}" width="{:.2f}" height="{:.2f}" fill="{}">{}</rect>)",
                          left + begin * columns.side, top + row * rows.side, (end - begin) * columns.side,
                          rows.side, scale.shade(cost[begin]),
                          cost[begin] < 0 ? "" : fmt::format("<title>{}</title>", escaped(hint)));
    }
  }
  body += "</g>";
  for (std::size_t row = 0; row < rows.cells; row += rows.label_stride()) {
    body += svg_text(left - 4, top + (row + 0.5) * rows.side, Anchor::End, rows.label(row));
  }
  body += R"svg(<g transform="rotate(-90)">)svg";
  for (std::size_t column = 0; column < columns.cells; column += columns.label_stride()) {
    body += svg_text(4 - top, left + (column + 0.5) * columns.side, Anchor::Start, columns.label(column));
  }
  const double bottom = top + rows.cells * rows.side;
  body.append("</g>").append(scale.legend(left, bottom + 10));
  body += svg_upright_text(kAxisTitleRoom / 2, (top + bottom) / 2, map.row_title);
  body +=
      svg_text(left + columns.cells * columns.side / 2, kAxisTitleRoom / 2, Anchor::Middle, map.column_title);
  body += svg_text(left - 4, bottom + 15, Anchor::End, "time");
  return svg_element(left + kMapSide + 12, bottom + 40, map.title, body);
}

}  // namespace treefold::pictures
