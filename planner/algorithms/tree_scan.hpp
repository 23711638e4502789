#pragma once

#include "planner/algorithms/forest.hpp"
#include "planner/plan/builder.hpp"

namespace treefold::planner {

// For a tree in which the ranks below each rank, with itself, are consecutive.
class TreeScanExpander {
 public:
  TreeScanExpander(const Plan& plan, const Tree& tree);
  [[nodiscard]] Program program(const Role& role) const;

 private:
  class Writer;

  const Plan& plan_;
  RootedTree tree_;
  std::vector<bool> holds_first_, holds_last_;  // by rank: whether rank 0, or the last, is in its subtree
};

}  // namespace treefold::planner
