#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "planner/pictures/critical_path.hpp"
#include "planner/pictures/render/markup.hpp"

namespace treefold::pictures {
namespace {

using planner::Action;
using planner::TimedStep;

constexpr std::size_t kMostRows = 256;
constexpr std::size_t kMostMessagesDrawn = 300;
constexpr std::size_t kLongestLaneName = 20;
constexpr int kColumns = 920;
constexpr double kLegendHeight = 26;
constexpr std::string_view kCriticalColour = "#d0112b";

// Where steps share a pixel, the later paint shows.
enum class Paint : std::uint8_t { None, Receive, Send, Combine };
constexpr std::array kPaintColours{"", "#8fd3a8", "#5b9fd6", "#f2a541"};
constexpr std::array kPaintNames{"", "receive", "send", "combine"};

Paint paint_of(Action action) {
  if (action == Action::Send) return Paint::Send;
  if (action == Action::Receive || action == Action::Copy) return Paint::Receive;
  return action == Action::Fold || action == Action::Combine ? Paint::Combine : Paint::None;
}

class TimelinePicture {
 public:
  explicit TimelinePicture(const Timeline& timeline)
      : timeline_(timeline),
        rows_(std::min(timeline.lanes.size(), kMostRows)),
        row_height_(std::clamp(std::floor(640. / rows_), 2., 22.)) {
    for (const TimedStep& step : timeline.steps) length_ = std::max(length_, step.end.count());
    if (length_ == 0) length_ = 1;
    for (const std::string& lane : timeline.lanes) {
      left_ = std::max(left_, std::ceil(kLetterWidth * text_width(shortened(lane, kLongestLaneName))) + 10 +
                                  kAxisTitleRoom);
    }
  }

  [[nodiscard]] std::string svg() const {
    return svg_element(left_ + kColumns + 30, bottom() + 24 + kAxisTitleRoom, "Timeline",
                       legend() + axes() + bars() + messages() + critical_line());
  }

 private:
  [[nodiscard]] std::size_t row_of(Rank rank) const { return rank * rows_ / timeline_.lanes.size(); }
  [[nodiscard]] double bottom() const { return kLegendHeight + rows_ * row_height_; }
  [[nodiscard]] double column_of(Seconds time) const { return time.count() / length_ * kColumns; }
  [[nodiscard]] double y_of(Rank rank) const { return kLegendHeight + (row_of(rank) + 0.5) * row_height_; }
  [[nodiscard]] std::string point(Seconds time, Rank rank) const {
    return fmt::format("{:.1f} {:.1f}", left_ + column_of(time), y_of(rank));
  }

  [[nodiscard]] std::string legend() const {
    std::string text;
    double x = left_;
    const auto add = [&](std::string_view colour, double height, std::string_view name) {
      text += fmt::format(R"(<rect x="{}" y="{}" width="18" height="{}" fill="{}"/>{})", x, 9 - height / 2,
                          height, colour, svg_text(x + 23, 9, Anchor::Start, name));
      x += kLetterWidth * name.size() + 44;
    };
    for (const Paint paint : {Paint::Send, Paint::Receive, Paint::Combine}) {
      const auto index = static_cast<std::size_t>(paint);
      if (std::ranges::any_of(timeline_.steps,
                              [&](const TimedStep& step) { return paint_of(step.action) == paint; })) {
        add(kPaintColours[index], 10, kPaintNames[index]);
      }
    }
    if (!messages().empty()) add("#7b8594", 1, "message");
    add(kCriticalColour, 2, "critical path");
    if (rows_ < timeline_.lanes.size()) {
      const std::string note = fmt::format("{} lanes share {} rows", timeline_.lanes.size(), rows_);
      text += svg_text(left_ + kColumns, 9, Anchor::End, note);
    }
    return text;
  }

  [[nodiscard]] std::string axes() const {
    const double decade = std::pow(10, std::floor(std::log10(length_ / 2)));
    double tick = decade * (length_ / decade > 10 ? 2 : length_ / decade > 5 ? 1 : 0.5);
    if (timeline_.in_rounds) tick = std::ceil(tick);
    std::string text;
    for (int i = 0; i * tick <= length_ * 1.001; ++i) {
      const double x = left_ + column_of(Seconds(i * tick));
      text += fmt::format(R"(<path d="M{:.1f} {}V{}" stroke="#dde1e7"/>)", x, kLegendHeight, bottom() + 4);
      text += svg_text(x, bottom() + 13, Anchor::Middle, timeline_.format(Seconds(i * tick)));
    }
    text += svg_text(left_ + kColumns / 2., bottom() + 30, Anchor::Middle,
                     timeline_.in_rounds ? "round" : "time");
    text += svg_upright_text(kAxisTitleRoom / 2, (kLegendHeight + bottom()) / 2,
                             timeline_.in_rounds ? "node" : "rank");
    double free_from = 0;
    for (Rank rank = 0; rank < std::ssize(timeline_.lanes); ++rank) {
      if (y_of(rank) < free_from) continue;
      text +=
          svg_text(left_ - 6, y_of(rank), Anchor::End, shortened(timeline_.lanes[rank], kLongestLaneName));
      free_from = y_of(rank) + (row_height_ >= 12 ? row_height_ : 16);
    }
    return text;
  }

  // Through a grid of pixels, so that the picture's size does not depend on the number of steps.
  [[nodiscard]] std::string bars() const {
    std::vector<Paint> pixels(rows_ * kColumns);
    for (const TimedStep& step : timeline_.steps) {
      const long first = std::min<long>(std::lround(column_of(step.start)), kColumns - 1);
      const long end = std::lround(column_of(step.end));
      const long gap = end - first > 6 ? 1 : 0;
      for (long column = first; column < std::max(end - gap, first + 1); ++column) {
        Paint& pixel = pixels[row_of(step.rank) * kColumns + column];
        pixel = std::max(pixel, paint_of(step.action));
      }
    }
    std::array<std::string, kPaintColours.size()> paths;
    for (std::size_t row = 0; row < rows_; ++row) {
      const Paint* const line = &pixels[row * kColumns];
      for (int begin = 0, end = 0; begin < kColumns; begin = end) {
        while (end < kColumns && line[end] == line[begin]) ++end;
        paths[static_cast<std::size_t>(line[begin])] +=
            fmt::format("M{} {}h{}", left_ + begin, kLegendHeight + (row + 0.5) * row_height_, end - begin);
      }
    }
    std::string text;
    for (std::size_t paint = 1; paint < paths.size(); ++paint) {
      text += fmt::format(R"(<path d="{}" stroke="{}" stroke-width="{}"/>)", paths[paint],
                          kPaintColours[paint], row_height_ - 2 * std::floor(row_height_ / 6));
    }
    return text;
  }

  // Those that a rank had to wait for, where they are few enough to follow.
  [[nodiscard]] std::string messages() const {
    std::string path;
    std::size_t count = 0;
    for (const TimedStep& step : timeline_.steps) {
      if (step.cause < 0 || timeline_.steps[step.cause].rank == step.rank) continue;
      if (++count > kMostMessagesDrawn) return {};
      const TimedStep& cause = timeline_.steps[step.cause];
      path += fmt::format("M{}L{}", point(cause.end, cause.rank), point(step.start, step.rank));
    }
    if (path.empty()) return {};
    return fmt::format(R"(<path d="{}" stroke="#7b8594" stroke-width="0.6"/>)", path);
  }

  [[nodiscard]] std::string critical_line() const {
    std::string points;
    for (const Stay& stay : critical_path(timeline_.steps).stays) {
      points += fmt::format("{} {} ", point(stay.start, stay.rank), point(stay.end, stay.rank));
    }
    return fmt::format(R"(<polyline points="{}" fill="none" stroke="{}" stroke-width="2"/>)", points,
                       kCriticalColour);
  }

  const Timeline& timeline_;
  std::size_t rows_;
  double row_height_;
  double length_ = 0;
  double left_ = 20;
};

}  // namespace

std::string to_svg(const Timeline& timeline) { return TimelinePicture(timeline).svg(); }

}  // namespace treefold::pictures
