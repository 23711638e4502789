// pairwise: each rank sends every block straight to its owner.
// Source: Thakur, Rabenseifner and Gropp, "Optimization of Collective Communication Operations in MPICH".
// Cost: one latency, n - 1 messages at each end, and m (n - 1) / n bytes through each port.
#include "planner/choose/candidate.hpp"
#include "planner/predict/rounds.hpp"

namespace treefold::planner {

void propose_pairwise(Search& search) {
  const Rank ranks = search.machine.ranks();
  Plan plan = search.plan(1, 0);
  plan.collective = search.problem.collective;
  plan.segment = std::max(search.problem.element, std::min(kScratchBytes / ranks, kWholeVectorLimit));
  plan.shape = Pairwise{};

  const Tier& all = search.hierarchies.back().tiers.back();
  const std::size_t segments = search.problem.bytes() / ranks / plan.segment + 1;
  const double bytes = search.bytes / ranks / static_cast<double>(segments);
  const double others = ranks - 1;
  Rounds rounds(search.machine);
  rounds.add({others,
              others,
              bytes,
              all.worst,
              all.worst.per_byte * bytes * others,
              std::max(all.crowded, all.pooled) * bytes * others,
              {},
              search.combine(0, bytes)});
  search.candidates.push_back({rounds.time(segments, false, false),
                               replayed_segments(segments) * ranks * others, ranks == 2,
                               [plan = std::move(plan)] { return plan; }, true});
}

}  // namespace treefold::planner
