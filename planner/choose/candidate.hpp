#pragma once

#include <functional>

#include "planner/costs/hierarchy.hpp"
#include "planner/predict/constants.hpp"
#include "planner/predict/predict.hpp"

namespace treefold::planner {

// A plan that is estimated and not yet built.
struct Candidate {
  Seconds estimate{};
  double messages = 0;         // in all, which is what a replay costs
  bool like_binomial = false;  // it is no slower than a binomial tree, whatever the operator costs
  std::function<Plan()> build;
  bool fits_order =
      false;  // each message is one subtree of the problem's order, or a bundle too short to count
  bool keeps_pace = false;  // in a run of reduces, it is no slower than a binomial tree
  // If set, a pinned plan runs with this segment, which has the same bits as the one that it is ranked with.
  std::optional<Bytes> better_segment;
  std::string_view family;
};

// What an algorithm makes its candidates from, for two ranks or more. They may refer to it.
struct Search {
  Search(const Machine& machine, const Problem& problem, bool pinned);

  // A broadcast is a reduce run backwards, and is estimated as one that has nothing to combine.
  [[nodiscard]] bool rooted() const { return has_root(problem.collective); }
  [[nodiscard]] bool only_broadcasts() const { return starts_at_root(problem.collective); }
  [[nodiscard]] bool scans() const { return is_scan(problem.collective); }
  // Only levels that fit the order can do such a scan.
  [[nodiscard]] bool scans_in_given_order() const { return scans() && problem.order; }
  [[nodiscard]] bool ordered() const { return !problem.op.commutative || scans(); }
  [[nodiscard]] bool cost_unknown() const {
    return !problem.op.predefined && problem.op.cost_by_rank.empty();
  }
  // There the CPU time of messages counts as much as the ports do, and neither is known well.
  [[nodiscard]] bool on_guessed_fabric() const {
    return machine.guessed_class() == NetworkClass::Fabric && !machine.one_host();
  }
  // Whether the links are known, and the size matters enough beside the latency for a pipeline to pay.
  [[nodiscard]] bool may_pipeline() const;
  // Whether a plan need not fit the problem's order, if it has one. Its bundles would take too much of a
  // network that is only guessed at, unless the order cuts across the hosts anyway.
  [[nodiscard]] bool may_bundle() const {
    return !problem.order ||
           (problem.can_bundle && !scans() && (machine.measured() || problem.order->ignores_placement()));
  }
  // Whether ranks share a cache or a host, and an allreduce must leave it.
  [[nodiscard]] bool has_leaders(const Hierarchy& finest) const {
    return !rooted() && finest.tiers.size() > 1 && finest.tiers.front().worst.reach != Reach::Network;
  }
  // The ways to see these ranks that are worth planning for.
  [[nodiscard]] std::vector<Hierarchy> hierarchies_of(const std::vector<Rank>& order) const;
  [[nodiscard]] Seconds combine(Rank rank, double bytes) const;

  // The fewest segments that keep a rank's scratch memory in bounds, if it holds `buffers` segments.
  [[nodiscard]] std::size_t fewest_segments(double buffers) const;
  // Without its shape. Where a reduce-scatter is asked for, it is the allreduce that serves it.
  [[nodiscard]] Plan plan(std::size_t segments, std::int32_t window) const;

  const Machine& machine;
  const Problem& problem;
  // The plan will set the bits of a job that has no profile. Those never change, so it gets only the
  // candidates that the first release to plan such a call had.
  bool pinned;
  double bytes;
  std::vector<Hierarchy> hierarchies;  // in rank order for a non-commutative operator, else by locality
  std::vector<Hierarchy> fitting;      // those that fit the problem's order, if it has one
  std::vector<Seconds> slowness;       // by rank: its time to take in the message, in steps that ignore noise
  std::vector<bool> slow;
  std::vector<Candidate> candidates;
  Seconds best =
      Seconds::max() / 4;  // of those that compete with the algorithm at work, which may skip hopeless ones
};

// What a binomial tree takes beyond its ceil(log2 n) combines, when those are so slow as to hide all they
// can.
Seconds binomial_overhead(const Search& search);

}  // namespace treefold::planner
