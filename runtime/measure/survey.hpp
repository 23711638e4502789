#pragma once

#include "runtime/measure/dispatcher.hpp"

namespace treefold::runtime {

// The lowest rank on each host, ascending. A measured profile lists its hosts in this order.
std::vector<Rank> first_rank_of_each_host(std::span<const planner::Placement> placements);

// Rank 0's part: decides what to measure, and makes a profile of the readings. The hosts have no names yet.
planner::Profile survey(Dispatcher& dispatcher, std::span<const planner::Placement> placements);

}  // namespace treefold::runtime
