// chain: a scan in which each rank folds its input into what the rank before it sends, and sends that on,
// segment by segment. Source: the linear pipeline of Sanders and Traeff, "Parallel Prefix (Scan) Algorithms
// for MPI". Cost: n - 1 hops of one segment, then m bytes through each port and each rank's combine.
#include "planner/choose/candidate.hpp"
#include "planner/predict/tree_time.hpp"

namespace treefold::planner {
namespace {

Seconds time_chain(const Search& search, const Tree& chain, std::size_t segments) {
  const TreeTime times(search.machine, search.problem.op, search.problem.bytes() / segments);
  const Seconds busy = times.busiest({&chain, 1}, false);
  const Route& far = search.hierarchies.front().tiers.back().worst;
  const MessageCost cost = search.machine.message(far.reach, search.problem.bytes() / segments);
  const Seconds pass = std::max(busy, (busy + hop_over({far.reach, far.latency}, cost).whole()) * kInStep);
  return times.reduction(chain) + (far.reach == Reach::Network ? pass : busy) * (segments - 1);
}

}  // namespace

void propose_chain(Search& search) {
  Tree chain;
  for (Rank rank = 1; rank < search.machine.ranks(); ++rank) chain.push_back({rank - 1, rank});

  // In shared memory, a segment that fits a cell is passed on while it is still in the cache.
  const std::size_t cells = (search.problem.bytes() - 1) / kCellBytes + 1;
  std::size_t best = std::max(search.fewest_segments(4),
                              search.machine.in_shared_memory() ? std::min(cells, search.problem.count) : 1);
  Seconds least = time_chain(search, chain, best);
  const std::size_t most = search.machine.one_host() && chain.size() == 1 ? 0 : search.problem.count;
  for (std::size_t segments = 2 * best; segments <= most; segments *= 2) {
    const Seconds time = time_chain(search, chain, segments);
    if (time >= least * kWorthMoreSegments) break;
    std::tie(least, best) = std::pair(time, segments);
  }
  Plan plan = search.plan(best, 1);
  plan.shape = Forest{{std::move(chain)}};
  // A long chain idles through many passes of the replay, and its estimate is nearly exact.
  const double messages =
      (replayed_segments(best) + plan.window * plan.ranks / kStepsPerMessage) * plan.ranks;
  search.candidates.push_back({least, messages, plan.ranks == 2, [plan = std::move(plan)] { return plan; }});
}

}  // namespace treefold::planner
