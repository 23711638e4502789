#include "apps/treefold/demands.hpp"

#include "planner/inputs/input_file.hpp"

namespace treefold::command {

advice::Demands demands_of(const runtime::Workload& workload) {
  std::map<std::string, planner::OperatorCost> costs;
  for (const auto& [id, cost] : operator_costs(workload)) costs[id] = cost;
  advice::Demands demands;
  for (const auto& [kind, sums] : workload) {
    advice::Demand demand{kind.collective, kind.ranks, kind.stride, sums.largest, sums.calls,
                          kind.op,         {},         sums.time,   sums.late};
    if (costs.contains(kind.op)) {
      demand.cost = costs[kind.op];
    } else if (sums.combines.calls > 0) {
      demand.cost = {.per_call = sums.combines.time / static_cast<double>(sums.combines.calls)};
    }
    demands.push_back(std::move(demand));
  }
  std::ranges::stable_sort(demands, std::greater(), &advice::Demand::recorded);
  return demands;
}

runtime::Workload read_workload(const std::string& path) {
  runtime::Workload workload = runtime::parse_workload(inputs::read_input(path), path);
  if (workload.empty()) throw planner::InputError(path + " has no calls");
  return workload;
}

}  // namespace treefold::command
