#include "planner/pictures/trace.hpp"

#include <fmt/format.h>

#include <array>
#include <cmath>
#include <utility>

#include "planner/formats/json_writer.hpp"
#include "planner/formats/text.hpp"

namespace treefold::pictures {
namespace {

enum class Track : std::uint8_t { Predicted, Measured };

// Perfetto treats process and thread 0 specially, and thread numbers must differ between processes.
std::string track_members(Rank rank, Track track) {
  return fmt::format(R"("pid": {}, "tid": {})", 3 * rank + 1, 3 * rank + 2 + static_cast<int>(track));
}

std::string naming_event(std::string_view what, Rank rank, Track track, std::string_view name) {
  return fmt::format(R"({{"ph": "M", "name": "{}", {}, "args": {{"name": {}}}}})", what,
                     track_members(rank, track), planner::laid_out(planner::printable(name)));
}

// Both ends are rounded to nanoseconds first, so that consecutive steps never overlap.
std::string step_event(const planner::TimedStep& step, Track track) {
  constexpr std::array kNames{"send to",   "finish send to", "post for", "receive from",
                              "fold from", "combine",        "copy"};
  const double start = std::round(step.start.count() * 1e9);
  const double end = std::round(step.end.count() * 1e9);
  return fmt::format(R"({{"ph": "X", "name": "{}{}", {}, "ts": {:.3f}, "dur": {:.3f}, )"
                     R"("args": {{"step": {}, "segment": {}, "bytes": {}}}}})",
                     kNames[static_cast<std::size_t>(step.action)],
                     step.peer < 0 ? "" : fmt::format(" {}", step.peer), track_members(step.rank, track),
                     start / 1e3, (end - start) / 1e3, step.step, step.segment, step.bytes);
}

}  // namespace

std::string perfetto_trace(const std::vector<std::string>& rank_names,
                           const std::vector<planner::TimedStep>& predicted,
                           const std::vector<planner::TimedStep>& measured) {
  std::string events;
  const auto add = [&](const std::string& event) {
    events.append(events.empty() ? "\n" : ",\n").append(event);
  };
  for (Rank rank = 0; rank < std::ssize(rank_names); ++rank) {
    add(naming_event("process_name", rank, Track::Predicted, rank_names[rank]));
    add(naming_event("thread_name", rank, Track::Predicted, "predicted"));
    add(naming_event("thread_name", rank, Track::Measured, "measured"));
  }
  // A measured step includes its wait, so a predicted one starts where the rank's step before it ended.
  std::vector<Seconds> free_from(rank_names.size());
  for (planner::TimedStep step : predicted) {
    step.start = std::exchange(free_from[step.rank], step.end);
    add(step_event(step, Track::Predicted));
  }
  for (const planner::TimedStep& step : measured) add(step_event(step, Track::Measured));
  return fmt::format("{{\"displayTimeUnit\": \"ns\", \"traceEvents\": [{}\n]}}\n", events);
}

}  // namespace treefold::pictures
