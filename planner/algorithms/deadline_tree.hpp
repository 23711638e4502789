#pragma once

#include "planner/algorithms/greedy_tree.hpp"

namespace treefold::planner {

// The paper's recurrence T(R) on a machine with tiers: a tree that finishes within `deadline`, or nothing if
// this search finds none. Unlike greedy_tree, it may split a distant group into several subtrees, which start
// their journeys sooner than the whole group could. Children come before parents.
std::optional<Tree> deadline_tree(const Hierarchy& hierarchy, Rank root, std::span<const Seconds> slowness,
                                  const EdgeCosts& costs, Seconds deadline);

}  // namespace treefold::planner
