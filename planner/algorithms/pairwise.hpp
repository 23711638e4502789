#pragma once

#include "planner/plan/plan.hpp"
#include "planner/plan/program.hpp"

namespace treefold::planner {

// Part r is rank r's block, and ends up in that part of its Output.
Program pairwise_program(const Plan& plan, const Role& role);

}  // namespace treefold::planner
