#pragma once

#include "planner/costs/hierarchy.hpp"
#include "planner/plan/plan.hpp"

namespace treefold::planner {

// Trees whose inner nodes take turns, in every group of every tier, so that each port and uplink carries
// about one message's worth each way. Ranks marked `slow` are leaves unless their group has no others.
//
// With a `root`, which must not be in the hierarchy, each tree ends with one edge to it from nearby.
Forest striped_forest(const Machine& machine, const Hierarchy& hierarchy, Rank trees,
                      const std::vector<bool>& slow, std::optional<Rank> root);

}  // namespace treefold::planner
