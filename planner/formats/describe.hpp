#pragma once

#include "planner/plan/plan.hpp"

namespace treefold::planner {

// One line, such as "exchange 8x8" or "tree depth 3, 64 KiB segments".
std::string describe(const Plan& plan);

}  // namespace treefold::planner
