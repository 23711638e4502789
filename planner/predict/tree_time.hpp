#pragma once

#include "planner/plan/plan.hpp"
#include "planner/predict/predict.hpp"

namespace treefold::planner {

// The estimate of a plan made of trees, in one pass over their edges. It only shortlists: the replay is the
// model.
class TreeTime {
 public:
  TreeTime(const Machine& machine, const OperatorTraits& op, Bytes bytes);

  // With the parent's combine as part of receiving, if it `folds`.
  [[nodiscard]] Hop hop(Rank from, Rank to, bool folds) const;

  // Children come before their parents. Each combine takes `surcharge` longer.
  [[nodiscard]] Seconds reduction(const Tree& tree, Seconds surcharge = {}) const;
  [[nodiscard]] Seconds broadcast(const Tree& tree) const;

  // What one message along each edge takes of the busiest link or CPU: up the trees, and if asked, down
  // again.
  [[nodiscard]] Seconds busiest(std::span<const Tree> trees, bool both_ways) const;

 private:
  const Machine& machine_;
  std::array<MessageCost, static_cast<std::size_t>(Reach::Network) + 1> costs_;
  std::vector<Seconds> combines_;
};

}  // namespace treefold::planner
