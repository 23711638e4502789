#include <fmt/format.h>

#include "planner/pictures/reports.hpp"

namespace treefold::pictures {

Report workload_report(const advice::Demands& workload, TreeDetail detail, std::string_view name) {
  using planner::format_time;
  advice::Demand all{.calls = 0};
  for (const advice::Demand& demand : workload) {
    all.calls += demand.calls;
    all.recorded += demand.recorded;
    all.late += demand.late;
  }
  Table table{
      {"collective", ">ranks", ">size", "operator", ">calls", ">time", ">share", ">a call", ">late", ">t_c"}};
  for (const advice::Demand& demand : workload) {
    table.rows.push_back(
        {std::string(name_of(demand.collective)), std::to_string(demand.ranks),
         planner::format_size(demand.bytes), demand.op, std::to_string(demand.calls),
         format_time(demand.recorded),
         all.recorded > Seconds{} ? fmt::format("{:.0f}%", 100 * (demand.recorded / all.recorded)) : "-",
         demand.calls > 0 ? format_time(demand.recorded / static_cast<double>(demand.calls)) : "-",
         format_time(demand.late), demand.cost ? format_time(demand.t_c({})) : "-"});
  }
  shorten(table, detail);
  return {fmt::format("{}: a workload of {}", name, counted(all.calls, "call")),
          {{"Calls",
            {std::move(table),
             fmt::format("They took {}, after {} of waiting for late ranks, which no plan saves.",
                         format_time(all.recorded), format_time(all.late))}}}};
}

}  // namespace treefold::pictures
