#include <fmt/format.h>

#include "planner/pictures/reports.hpp"

namespace treefold::pictures {
namespace {

std::string format_speed_up(double ratio) { return planner::format_ratio(ratio) + 'x'; }

Section benchmark_section(const Benchmark::Series& series) {
  const auto shown = [](const std::optional<Seconds>& time) {
    return time ? planner::format_time(*time) : "-";
  };
  Table table{{">size", ">stock", ">treefold", ">speed-up", "wrong results"}};
  Chart times{"Time of a call",
              "median time",
              [](double time) { return planner::format_time(Seconds(time)); },
              {{"Treefold"}, {"stock MPI"}}};
  Chart speed_ups{"Speed-up over stock MPI", "speed-up", format_speed_up, {{"Treefold"}, {"stock MPI"}}, 2};
  for (const auto& [bytes, stock, treefold, wrong] : series.rows) {
    const double speed_up = stock && treefold && *treefold > Seconds{} ? *stock / *treefold : 0;
    table.rows.push_back({planner::format_size(bytes), shown(stock), shown(treefold),
                          speed_up > 0 ? format_speed_up(speed_up) : "-", wrong});
    if (bytes == 0) continue;  // a barrier has no place on an axis of sizes
    if (treefold) times.series[0].points.emplace_back(bytes, treefold->count());
    if (stock) times.series[1].points.emplace_back(bytes, stock->count());
    if (speed_up == 0) continue;
    speed_ups.series[0].points.emplace_back(bytes, speed_up);
    speed_ups.series[1].points.emplace_back(bytes, 1);
  }
  if (std::ranges::all_of(series.rows, &std::string::empty, &Benchmark::Row::wrong)) {
    table.header.pop_back();
    for (std::vector<std::string>& row : table.rows) row.pop_back();
  }
  Section section{series.name};
  for (Chart* chart : {&times, &speed_ups}) {
    std::erase_if(chart->series, [](const Chart::Series& line) { return line.points.empty(); });
    if (!chart->series.empty()) section.blocks.emplace_back(std::move(*chart));
  }
  section.blocks.emplace_back(std::move(table));
  return section;
}

}  // namespace

Report benchmark_report(const Benchmark& benchmark, std::string_view name) {
  Report report{fmt::format("{}: {}", name, benchmark.rig)};
  for (const Benchmark::Series& series : benchmark.series)
    report.sections.push_back(benchmark_section(series));
  return report;
}

}  // namespace treefold::pictures
