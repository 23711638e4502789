#include "planner/algorithms/optimal_tree.hpp"
#include "planner/choose/choose.hpp"
#include "planner/predict/predict.hpp"

namespace treefold::planner {
namespace {

// Some tree reduces or broadcasts each element, and no edge of it is cheaper than the cheapest on the
// machine.
Seconds tree_bound(const Machine& machine, const Problem& problem) {
  const double crossings = machine.least(&MessageCost::crossings);
  Seconds t_c = Seconds::max();
  Seconds t_m = Seconds::max();
  Seconds port = Seconds::max();
  for (Rank rank = 0; rank < machine.ranks(); ++rank) port = std::min(port, machine.port(rank).latency);
  const std::vector<Rank> order = machine.by_locality();
  for (std::size_t i = 0; i < order.size(); ++i) {
    const Reach reach = machine.route(order[i], order[(i + 1) % order.size()]).reach;
    for (const Bytes bytes : {problem.element, problem.bytes()}) {
      const MessageCost cost = machine.message(reach, bytes);
      const bool down = starts_at_root(problem.collective);
      t_c = std::min(
          t_c, down ? machine.resend_time(reach, bytes)
                    : fold_time(reach, cost.receive, combine_cost(machine, problem.op, order[i], bytes)));
      t_m = std::min(t_m, (down ? cost.receive : cost.send) + cost.delay +
                              (reach == Reach::Network ? 2 * port * crossings : Seconds{}));
    }
  }
  return optimal_tree(machine.ranks(), t_c, t_m).length;
}

// Every value must get to the root; or, where all ranks get a result, each link carries it one way or the
// other.
Seconds link_bound(const Machine& machine, const Problem& problem) {
  const double share = blocks_of(problem.collective, 0.5);
  const double crossings = machine.least(&MessageCost::crossings);
  const double load = machine.least(&MessageCost::load) / machine.protocol().lanes;
  Seconds bound{};
  for (Rank rank = 0; rank < machine.ranks(); ++rank) {
    const Route route = machine.route(rank, is_scan(problem.collective) ? machine.ranks() - 1 : problem.root);
    const Seconds wire = route.per_byte * static_cast<double>(problem.bytes()) * share * load;
    bound = std::max({bound, wire, route.latency * crossings});
  }
  return bound;
}

// The ranks between them combine every byte n - 1 times.
Seconds work_bound(const Machine& machine, const Problem& problem) {
  double bytes_per_second = 0;
  for (const OperatorCost& cost : problem.op.cost_by_rank) {
    if (cost.per_byte <= Seconds{}) return {};
    bytes_per_second += 1 / cost.per_byte.count();
  }
  if (bytes_per_second == 0) return {};
  return Seconds{static_cast<double>(problem.bytes()) * (machine.ranks() - 1) / bytes_per_second};
}

}  // namespace

Seconds lower_bound(const Machine& machine, const Problem& problem) {
  if (machine.ranks() == 1 || problem.count == 0) return {};
  if (!is_reduction(problem.collective) && problem.op.applied) {
    const Problem passed_on{problem.collective,
                            has_data(problem.collective) ? problem.count : 1,
                            has_data(problem.collective) ? problem.element : 1,
                            problem.root,
                            {.applied = false}};
    return lower_bound(machine, passed_on);
  }
  // The last rank gets the reduction of those before it.
  if (is_exclusive(problem.collective)) return link_bound(machine, problem);
  return std::max({tree_bound(machine, problem), link_bound(machine, problem), work_bound(machine, problem)});
}

}  // namespace treefold::planner
