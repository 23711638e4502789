#include "apps/treefold/what_ifs.hpp"

#include <fmt/format.h>

#include <set>

#include "planner/advice/outliers.hpp"
#include "planner/pictures/render/render.hpp"

namespace treefold::command {

using planner::format_time;
using planner::Seconds;

std::vector<advice::WhatIf> usual_what_ifs(const advice::Cluster& cluster) {
  std::set<std::string_view> hosts;
  for (const planner::Placement& placement : cluster.placements) hosts.insert(placement.host);
  std::vector<advice::WhatIf> what_ifs;
  if (std::ssize(cluster.placements) <= advice::kMostRanksPlanned / 2) what_ifs.emplace_back("hosts=2x");
  if (hosts.size() == 1) return what_ifs;
  what_ifs.emplace_back("latency=0.5x");
  what_ifs.emplace_back("bandwidth=2x");
  for (const advice::Outlier& outlier : advice::find_outliers(cluster.profile)) {
    if (!outlier.are_hosts || outlier.owners.size() > 1 || !hosts.contains(outlier.owners[0])) continue;
    what_ifs.push_back(advice::WhatIf::without(outlier.owners[0]));
    break;
  }
  return what_ifs;
}

std::string what_if_text(const advice::Cluster& cluster, const advice::Demands& demands,
                         const std::vector<advice::WhatIf>& what_ifs, bool recorded) {
  std::vector<advice::Cluster> changed;  // first, since a change may be refused
  changed.reserve(what_ifs.size());
  for (const advice::WhatIf& what_if : what_ifs) changed.push_back(what_if.applied_to(cluster));

  pictures::Table calls{{"collective", ">ranks", ">size", "operator", ">calls", ">as it is"}};
  for (const advice::Demand& demand : demands) {
    calls.rows.push_back({std::string(name_of(demand.collective)), std::to_string(demand.ranks),
                          planner::format_size(demand.bytes), demand.op, std::to_string(demand.calls)});
  }
  pictures::Table totals{{"what if", ">ranks", ">all calls", ">speed-up"}};
  Seconds as_it_is{};
  for (std::size_t i = 0; i <= changed.size(); ++i) {
    const advice::Cluster& job = i == 0 ? cluster : changed[i - 1];
    const std::vector<Seconds> times = call_times(job, demands, job_size(demands));
    Seconds total{};
    for (std::size_t row = 0; row < times.size(); ++row) {
      total += times[row] * static_cast<double>(demands[row].calls);
      calls.rows[row].push_back(format_time(times[row]));
    }
    if (i == 0) as_it_is = total;
    if (i > 0) calls.header.push_back('>' + what_ifs[i - 1].text());
    totals.rows.push_back({i == 0 ? "as it is" : what_ifs[i - 1].text(),
                           std::to_string(job.placements.size()), format_time(total),
                           total > Seconds{} ? fmt::format("{:.2f}x", as_it_is / total) : "-"});
  }
  shorten(calls, pictures::TreeDetail::Screenful);
  std::string each = "One call, with the best plan for each machine:\n" + to_terminal(calls);
  if (!recorded) return each;
  return fmt::format(
      "{}\n{}\nSizes and numbers of calls stay as recorded, and the program's own work is not counted.\n",
      to_terminal(totals), each);
}

}  // namespace treefold::command
