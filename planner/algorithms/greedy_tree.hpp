#pragma once

#include <functional>

#include "planner/costs/hierarchy.hpp"
#include "planner/plan/plan.hpp"

namespace treefold::planner {

// The paper's costs for one pair of ranks.
struct EdgeCost {
  Seconds t_c{};  // how long the child occupies its parent
  Seconds t_m{};  // how much earlier than that it must be done
};

using EdgeCosts = std::function<EdgeCost(Rank child, Rank parent)>;

// The paper's tree for unequal costs. Each group of each tier is joined by a tree over its members' leaders,
// in which the ranks with the least `slowness` lead and the slowest are leaves. Children come before parents.
Tree greedy_tree(const Hierarchy& hierarchy, Rank root, std::span<const Seconds> slowness,
                 const EdgeCosts& costs);

// The same, combining in the hierarchy's order.
Tree ordered_tree(const Hierarchy& hierarchy, Rank root, std::span<const Seconds> slowness,
                  const EdgeCosts& costs);

// The same, but each tier's tree of n members gives none more than log2 n messages. Each subtree
// is a run of the tier's members, which may wrap round.
Tree narrow_tree(const Hierarchy& hierarchy, Rank root, std::span<const Seconds> slowness,
                 const EdgeCosts& costs);

}  // namespace treefold::planner
