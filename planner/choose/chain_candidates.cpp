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

// Doubles them while that pays, and leaves each at least `shortest` bytes.
std::size_t count_segments(const Search& search, const Tree& chain, Bytes shortest) {
  // In shared memory, a segment that fits a cell is passed on while it is still in the cache.
  const std::size_t cells = (search.problem.bytes() - 1) / kCellBytes + 1;
  std::size_t best = std::max(search.fewest_segments(4),
                              search.machine.in_shared_memory() ? std::min(cells, search.problem.count) : 1);
  const std::size_t most = search.machine.one_host() && chain.size() == 1
                               ? 0
                               : search.problem.bytes() / std::max(shortest, search.problem.element);
  while (2 * best <= most &&
         time_chain(search, chain, 2 * best) < time_chain(search, chain, best) * kWorthMoreSegments)
    best *= 2;
  return best;
}

}  // namespace

void propose_chain(Search& search) {
  Tree chain;
  for (Rank rank = 1; rank < search.machine.ranks(); ++rank) chain.push_back({rank - 1, rank});

  const bool in_memory = search.machine.hosts() < search.machine.ranks();
  const std::size_t best = count_segments(search, chain, in_memory ? kLeastChainSegmentInMemory : 0);
  // Whether the chain wins decides a job's bits, so there it competes with segments of any size.
  const std::size_t ranked = search.pinned ? count_segments(search, chain, 0) : best;
  const Seconds estimate = time_chain(search, chain, ranked);
  Plan plan = search.plan(ranked, 1);
  plan.shape = Forest{{std::move(chain)}};
  // A long chain idles through many passes of the replay, and its estimate is nearly exact.
  const double messages =
      (replayed_segments(ranked) + plan.window * plan.ranks / kStepsPerMessage) * plan.ranks;
  search.candidates.push_back({.estimate = estimate,
                               .messages = messages,
                               .like_binomial = plan.ranks == 2,
                               .build = [plan] { return plan; },
                               .better_segment = search.plan(best, 1).segment});
}

}  // namespace treefold::planner
