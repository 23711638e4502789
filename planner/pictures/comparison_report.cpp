#include <fmt/format.h>

#include <cmath>

#include "planner/pictures/reports.hpp"

namespace treefold::pictures {

Report comparison_report(const advice::Comparison& comparison, double tolerance, TreeDetail detail,
                         std::string_view title) {
  Table table{{"cost", ">before", ">after", "change"}};
  for (const auto& [what, before, after, slowdown] : comparison.changes) {
    const double factor = slowdown > 1 ? slowdown : 1 / slowdown;
    table.rows.push_back(
        {what, before, after,
         fmt::format("{}{}", std::isfinite(factor) ? planner::format_ratio(factor) + "x " : "",
                     slowdown > 1 ? "slower" : "faster")});
  }
  // What got slower must not be cut off.
  std::stable_partition(table.rows.begin(), table.rows.end(),
                        [](const auto& row) { return row.back().ends_with("slower"); });
  shorten(table, detail);
  Section section{fmt::format("Changes of more than {:g}%", 100 * tolerance)};
  section.blocks.push_back(table.rows.empty() ? Block("None.") : Block(std::move(table)));
  if (!comparison.hosts_gone.empty())
    section.blocks.emplace_back("Hosts gone: " + advice::some_of(comparison.hosts_gone));
  if (!comparison.hosts_added.empty())
    section.blocks.emplace_back("Hosts added: " + advice::some_of(comparison.hosts_added));
  return {std::string(title), {std::move(section)}};
}

}  // namespace treefold::pictures
