#include "planner/pictures/critical_path.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "planner/formats/units.hpp"

namespace treefold::pictures {

using planner::Action;
using planner::TimedStep;

CriticalPath critical_path(const std::vector<TimedStep>& steps) {
  CriticalPath path;
  if (steps.empty()) return path;
  const TimedStep* step = &*std::ranges::max_element(steps, {}, &TimedStep::end);
  while (step != nullptr) {
    if (path.stays.empty() || path.stays.back().rank != step->rank)
      path.stays.push_back({step->rank, {}, step->end});
    Stay& stay = path.stays.back();
    stay.start = step->start;
    const bool combines = step->action == Action::Fold || step->action == Action::Combine;
    (combines || step->action == Action::Copy ? path.combining : path.handling) +=
        step->end - step->start - step->receiving;
    path.handling += step->receiving;
    stay.combines += combines ? 1 : 0;
    stay.sends += step->action == Action::Send ? 1 : 0;

    const TimedStep* const cause = step->cause < 0 ? nullptr : &steps[step->cause];
    if (cause != nullptr && (cause->rank != step->rank || cause->end < step->start)) {
      path.in_flight += step->start - cause->end;
      path.bytes += step->bytes;
      ++path.messages;
    }
    step = cause;
  }
  std::ranges::reverse(path.stays);
  for (const Stay& stay : path.stays) {
    path.combines += stay.combines;
    path.sends += stay.sends;
  }
  return path;
}

Table stays_table(const CriticalPath& path, const Timeline& timeline) {
  constexpr std::size_t kRowsAtEachEnd = 6;
  Table table{{"critical path", ">from", ">until", ">combines", ">sends"}};
  for (std::size_t i = 0; i < path.stays.size(); ++i) {
    if (i == kRowsAtEachEnd && path.stays.size() > 2 * kRowsAtEachEnd + 1) {
      table.rows.push_back({fmt::format("({} more)", path.stays.size() - 2 * kRowsAtEachEnd)});
      i = path.stays.size() - kRowsAtEachEnd;
    }
    const Stay& stay = path.stays[i];
    table.rows.push_back({timeline.lanes[stay.rank], timeline.format(stay.start), timeline.format(stay.end),
                          std::to_string(stay.combines), std::to_string(stay.sends)});
  }
  return table;
}

std::string why_slower(const CriticalPath& slower, const CriticalPath& faster) {
  using planner::format_size;
  using planner::format_time;
  const Seconds flying = slower.in_flight - faster.in_flight;
  const Seconds combining = slower.combining - faster.combining;
  const Seconds handling = slower.handling - faster.handling;
  if (flying >= combining - handling && flying >= handling) {
    const bool explained = slower.messages > faster.messages || slower.bytes > faster.bytes;
    return fmt::format("waits {} longer for {}: {} with {}, against {} with {}", format_time(flying),
                       explained ? "messages" : "slower or shared links", slower.messages,
                       format_size(slower.bytes), faster.messages, format_size(faster.bytes));
  }
  if (combining >= handling + std::max(flying, Seconds{})) {
    return fmt::format("spends {} more combining: {} {}, against {}", format_time(combining),
                       counted(slower.combines, "combine"),
                       slower.combines > faster.combines ? "in turn" : "on more data or slower hosts",
                       faster.combines);
  }
  return fmt::format("waits for messages, which take {} more to send and receive: {}, against {}",
                     format_time(handling),
                     slower.sends > faster.sends ? counted(slower.sends, "send")
                                                 : counted(slower.combines, "message") + " taken in",
                     slower.sends > faster.sends ? faster.sends : faster.combines);
}

}  // namespace treefold::pictures
