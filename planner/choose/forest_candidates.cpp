// forest: k pipelined trees each reduce a k-th of every segment, and their inner nodes take turns.
// Source: Sanders, Speck and Traeff, "Two-tree algorithms for full bandwidth broadcast, reduction and scan",
// for k = 2. Cost: log_k n + 1 hops of one segment, then m bytes through each port, or 2 m for an allreduce.
#include "planner/algorithms/striped_forest.hpp"
#include "planner/choose/candidate.hpp"
#include "planner/predict/tree_time.hpp"

namespace treefold::planner {
namespace {

// The first segment crosses the trees, and each further one adds a pass.
Seconds time_forest(const Search& search, const Forest& forest, std::size_t segments) {
  const auto slice = static_cast<Bytes>(search.bytes / static_cast<double>(segments * forest.up.size()));
  const TreeTime times(search.machine, search.problem.op, slice);
  const Seconds busy = times.busiest(forest.up, !search.rooted());
  const Tree& tree = forest.up.back();
  const Seconds first = (search.only_broadcasts() ? Seconds{} : times.reduction(tree)) +
                        (reaches_all(search.problem.collective) ? times.broadcast(tree) : Seconds{});
  const Route& far = search.hierarchies.front().tiers.back().worst;
  const Seconds flight = hop_over({far.reach, far.latency}, search.machine.message(far.reach, slice)).whole();
  // The first two segments start together, and so share their first link.
  return first + std::max(busy, (busy + flight) * kInStep) * (segments - 1) + busy;
}

void propose_forest(Search& search, Forest forest) {
  std::vector<Rank> children(search.machine.ranks());
  for (const Tree& tree : forest.up) {
    for (const Edge& edge : tree) ++children[edge.parent];
  }
  const auto trees = static_cast<double>(forest.up.size());
  std::size_t best = search.fewest_segments(2 * (std::ranges::max(children) / trees + 1));
  Seconds least = time_forest(search, forest, best);
  const std::size_t most = std::min(kMostSegments, search.problem.count / forest.up.size());
  for (std::size_t segments = best + 1, misses = 0; segments <= most && misses < 2;
       segments += segments / 2 + 1) {
    const Seconds time = time_forest(search, forest, segments);
    misses = time < least * kWorthMoreSegments ? 0 : misses + 1;
    if (misses == 0) std::tie(least, best) = std::pair(time, segments);
  }
  Plan plan = search.plan(best, 1);
  plan.shape = std::move(forest);
  const double messages = trees * replayed_segments(best) * plan.ranks * (search.rooted() ? 1 : 2);
  search.candidates.push_back({least, messages, false, [plan = std::move(plan)] { return plan; }});
}

}  // namespace

void propose_forests(Search& search) {
  std::optional<Rank> root;
  std::vector<Hierarchy> rootless;
  // Each estimate visits every edge, so the trees together have no more than a job could replay.
  const auto affordable = static_cast<std::size_t>(kJobBudget) / search.machine.ranks();
  const auto most = static_cast<Rank>(std::min(
      {std::size_t(std::min(kMostTrees, search.machine.ranks())), search.problem.count, affordable}));
  if (most == 0 || !search.may_bundle()) return;
  if (search.rooted()) {
    root = search.problem.root;
    std::vector<Rank> others = search.hierarchies.front().order;
    std::erase(others, *root);
    rootless = search.hierarchies_of(others);
  }
  for (const Hierarchy& hierarchy : root ? rootless : search.hierarchies) {
    for (Rank trees = 1; trees <= most; trees *= 2) {
      propose_forest(search, striped_forest(search.machine, hierarchy, trees, search.slow, root));
    }
  }
}

}  // namespace treefold::planner
