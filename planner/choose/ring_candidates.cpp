// ring: on one host, each slice passes from rank to rank, and each folds its own input straight into the
// shared memory that the next reads. The last writes the result once, for all to read. Source: the ring
// reduce-scatter of Patarasuk and Yuan, "Bandwidth optimal all-reduce algorithms for clusters of
// workstations".
// Cost: n transfers in a row. A rank reads its input once, writes its output once, and copies 2 m / n
// besides.
#include "planner/choose/candidate.hpp"

namespace treefold::planner {
namespace {

// A chain for each rank of the ring, which starts after it. In a reduce the root then ends every chain.
Forest chains(const std::vector<Rank>& ring, std::optional<Rank> root) {
  Forest forest;
  const auto at = [&](std::size_t index) { return ring[index % ring.size()]; };
  for (std::size_t last = 0; last < ring.size(); ++last) {
    Tree& up = forest.up.emplace_back();
    for (std::size_t step = 1; step < ring.size(); ++step)
      up.push_back({at(last + step), at(last + step + 1)});
    if (root) {
      up.push_back({ring[last], *root});
      continue;
    }
    Tree& down = forest.down.emplace_back();
    for (std::size_t step = ring.size() - 1; step > 0; --step) down.push_back({at(last + step), ring[last]});
  }
  return forest;
}

}  // namespace

void propose_ring(Search& search) {
  const Machine& machine = search.machine;
  const Problem& problem = search.problem;
  std::vector<Rank> ring = search.hierarchies.front().order;
  const std::optional<Rank> root = search.rooted() ? std::optional(problem.root) : std::nullopt;
  if (root) std::erase(ring, *root);
  if (ring.size() < 2 || ring.size() > kLongestRing || problem.count < ring.size()) return;

  // Slices fit a cell. A rank may have to set each aside, and off the root of a reduce also its own sum of
  // it.
  const Bytes room = std::min(kCellBytes, kScratchBytes / ring.size() / (root ? 2 : 1));
  Plan plan = search.plan(1, 0);
  plan.segment = std::max<Bytes>(room / problem.element, 1) * problem.element * ring.size();
  const std::size_t segments = (problem.bytes() - 1) / plan.segment + 1;

  const auto links = static_cast<double>(ring.size());
  const double bytes = search.bytes / links / static_cast<double>(segments);
  const Route& route = search.hierarchies.front().tiers.back().worst;
  const MessageCost cost = machine.message(route.reach, static_cast<Bytes>(bytes));
  const Seconds resend = machine.resend_time(route.reach, cost.bytes);
  const Seconds fold = fold_time(route.reach, cost.receive, search.combine(0, bytes));
  const Seconds flight = cost.delay + hop_over(route, cost).wire + route.latency;
  const Seconds chain = cost.send + (flight + fold + resend) * (links - 1);
  const auto count = static_cast<double>(segments);
  const Seconds estimate = root
                               ? chain + flight + fold * links + std::max(chain, fold * links) * (count - 1)
                               : (chain + cost.send + flight + (resend + cost.receive) * (links - 1)) * count;
  // Its long programs make each message dearer to replay.
  const double messages =
      replayed_segments(segments) * links * links * (root ? 1 : 2) * std::max(1.0, links / 16);
  search.candidates.push_back(
      {estimate, messages, false, [plan = std::move(plan), ring = std::move(ring), root]() mutable {
         plan.shape = chains(ring, root);
         return plan;
       }});
}

}  // namespace treefold::planner
