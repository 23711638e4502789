#include "planner/algorithms/striped_forest.hpp"
#include "planner/choose/candidate.hpp"

namespace treefold::planner {
namespace {

constexpr Rank kMostTrees = 16;

// What a forest asks of the machine, whatever the size of its segments.
struct Strain {
  Seconds per_byte{};  // of one slice, on the busiest link
  Seconds path{};      // the latency of the longest path to the top
  Route worst{Reach::Cache};
  double depth = 0;
  double children = 0;  // of the busiest rank, over all trees
  Rank busiest = 0;     // the rank whose combines take longest
};

Strain strain_of(const Search& search, const Forest& forest) {
  const Machine& machine = search.machine;
  Strain strain;
  std::vector<Seconds> loads(machine.links());
  std::vector<Rank> children(machine.ranks());
  for (const Tree& tree : forest.up) {
    std::vector<std::pair<Seconds, double>> below(machine.ranks());
    for (const auto [child, parent] : tree) {
      Seconds latency{};
      machine.for_each_link(child, parent, [&](Link link) {
        loads[search.reduces() ? link : link & ~1] += machine.per_byte(link);
        latency += machine.latency(link);
      });
      strain.worst.latency = std::max(strain.worst.latency, latency);
      below[parent] = {std::max(below[parent].first, below[child].first + latency),
                       std::max(below[parent].second, below[child].second + 1)};
      ++children[parent];
    }
    strain.path = std::max(strain.path, below[tree.back().parent].first);
    strain.depth = std::max(strain.depth, below[tree.back().parent].second);
  }
  strain.worst.reach = search.hierarchies.front().tiers.back().worst.reach;
  strain.per_byte = std::ranges::max(loads);
  strain.children = std::ranges::max(children);
  Seconds longest{};
  for (Rank rank = 0; rank < machine.ranks(); ++rank) {
    const Seconds time = search.combine(rank, search.bytes) * children[rank];
    if (time > longest) std::tie(longest, strain.busiest) = std::pair(time, rank);
  }
  return strain;
}

Seconds time_forest(const Search& search, const Strain& strain, double trees, double segments) {
  const double slice = search.bytes / segments / trees;
  const MessageCost cost = search.machine.message(strain.worst.reach, static_cast<Bytes>(slice));
  const double ways = search.reduces() ? 1 : 2;
  const Seconds wire = strain.per_byte * slice;
  const Seconds folds = (cost.receive + search.combine(strain.busiest, slice)) * strain.children;
  Seconds cpu = folds + cost.send * trees;
  if (!search.reduces()) cpu += cost.send * strain.children + cost.receive * trees;
  const Seconds flight = cost.send + cost.delay + cost.receive;
  const Seconds pass = std::max({cpu, wire, (wire + strain.worst.latency + flight) * 0.8});
  const Seconds hop = flight + std::max(wire, cpu / 2) + (folds - cost.receive * strain.children);
  // The first two segments start together, and so share their first link.
  return (strain.path + hop * strain.depth) * ways + pass * (segments - 1) +
         (segments > 1 ? wire : Seconds{});
}

void propose_forest(const Search& search, Forest forest, std::vector<Candidate>& candidates) {
  const Strain strain = strain_of(search, forest);
  const auto trees = static_cast<double>(forest.up.size());
  const auto time = [&](std::size_t segments) {
    return time_forest(search, strain, trees, static_cast<double>(segments));
  };
  std::size_t best = search.fewest_segments(2 * (strain.children / trees + 1));
  const std::size_t most = std::min(kMostSegments, search.problem.count / forest.up.size());
  for (std::size_t segments = best + 1; segments <= most; segments += segments / 2 + 1) {
    if (time(segments) < time(best) * kWorthMoreSegments) best = segments;
  }
  Plan plan = search.plan(family::kForest, best, 1);
  plan.shape = std::move(forest);
  const double messages = trees * replayed_segments(best) * plan.ranks * (search.reduces() ? 1 : 2);
  // Fitted to simulations: the fewer the trees, the further their leaves run ahead.
  const double handicap = best == 1 ? 1 : std::min(1.15, 1.03 + 0.5 / trees);
  candidates.push_back(
      {family::kForest, time(best), messages, false, [plan = std::move(plan)] { return plan; }, handicap});
}

}  // namespace

void propose_forests(const Search& search, std::vector<Candidate>& candidates) {
  if (search.ordered()) return;
  std::optional<Rank> root;
  std::vector<Hierarchy> rootless;
  if (search.reduces()) {
    root = search.problem.root;
    std::vector<Rank> others = search.hierarchies.front().order;
    std::erase(others, *root);
    rootless = search.hierarchies_of(others);
  }
  const auto most = static_cast<Rank>(
      std::min<std::size_t>(std::min(kMostTrees, search.machine.ranks()), search.problem.count));
  for (const Hierarchy& hierarchy : root ? rootless : search.hierarchies) {
    for (Rank trees = 1; trees <= most; trees *= 2) {
      propose_forest(search, striped_forest(search.machine, hierarchy, trees, search.slow, root), candidates);
    }
  }
}

}  // namespace treefold::planner
