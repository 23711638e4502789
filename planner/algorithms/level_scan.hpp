#pragma once

#include "planner/algorithms/level_traffic.hpp"

namespace treefold::planner {

// For levels that have the ranks in order.
Program level_scan(const Plan& plan, const LevelTraffic& traffic, const Role& role);

}  // namespace treefold::planner
