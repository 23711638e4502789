#include <set>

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
  const double share = has_blocks(problem.collective) ? 0.5 : 1;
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

// The ranks' own work on the data, at the least that a byte costs in a piece of any size. Each byte is sent
// at least once and folded n - 1 times, and taken in once more by each further rank that gets the result.
Seconds movement_bound(const Machine& machine, const Problem& problem) {
  std::vector<Bytes> sizes = machine.corners();
  std::erase_if(sizes, [&](Bytes size) { return size == 0 || size > problem.bytes(); });
  sizes.push_back(problem.bytes());
  std::set<Reach> reaches;
  Rank fastest = 0;
  const std::vector<Rank> order = machine.by_locality();
  for (Rank i = 1; i < machine.ranks(); ++i) {
    reaches.insert(machine.route(order[i - 1], order[i]).reach);
    if (machine.combine_time(i, problem.bytes()) < machine.combine_time(fastest, problem.bytes()))
      fastest = i;
  }
  Seconds send = Seconds::max();
  Seconds receive = Seconds::max();
  Seconds combine = problem.op.applied && problem.op.predefined ? Seconds::max() : Seconds{};
  for (const Bytes size : sizes) {
    const double pieces = static_cast<double>(problem.bytes()) / static_cast<double>(size);
    combine = std::min(combine, machine.combine_time(fastest, size) * pieces);
    for (const Reach reach : reaches) {
      send = std::min(send, machine.message(reach, size).send * pieces);
      receive = std::min(receive, machine.message(reach, size).receive * pieces);
    }
  }
  const double others = machine.ranks() - 1;
  const bool spreads_too = reaches_all(problem.collective) && !has_root(problem.collective);
  const Seconds work =
      send + others * (fold_time(*reaches.begin(), receive, combine) + (spreads_too ? receive : Seconds{}));
  return std::max(work / machine.ranks(), has_blocks(problem.collective) ? Seconds{} : receive);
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
  return std::max({tree_bound(machine, problem), link_bound(machine, problem), work_bound(machine, problem),
                   movement_bound(machine, problem)});
}

}  // namespace treefold::planner
