#pragma once

#include "planner/costs/machine.hpp"

namespace treefold::planner {

// One level of the machine, such as its hosts or racks. Its groups are runs of the groups of the tier below.
struct Tier {
  int separation = 0;
  std::vector<Rank> members;  // by group: how many groups of the tier below it joins
  std::vector<Rank> sizes;    // by group: how many ranks
  Route worst;                // between two members of a group
  Seconds crowded{};          // per byte, when every rank sends to another member at once
  Seconds pooled{};           // the same on backplanes, which do not care where the bytes go
};

// Some ranks in a line, and the tiers that join them; the last has one group.
struct Hierarchy {
  std::vector<Rank> order;
  std::vector<Tier> tiers;
};

// With every tier that `order` keeps together.
Hierarchy finest_hierarchy(const Machine& machine, const std::vector<Rank>& order);

// With the tiers within hosts, and one for the whole network.
Hierarchy hierarchy_without_switches(const Machine& machine, const std::vector<Rank>& order);

// With the ranks in their own order, in groups whose sizes are powers of two that divide their number, and
// then all. The groups are as near to the machine's as that allows, and are subtrees of CombineOrder(ranks).
Hierarchy hierarchy_of_blocks(const Machine& machine);

// The finest, then those that ignore one tier, then all but the last.
std::vector<Hierarchy> survey(const Machine& machine, const std::vector<Rank>& order);

}  // namespace treefold::planner
