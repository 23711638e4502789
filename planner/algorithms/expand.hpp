#pragma once

#include "planner/plan/plan.hpp"
#include "planner/plan/program.hpp"

namespace treefold::planner {

// One rank's steps for a well-formed plan.
Program expand(const Plan& plan, const Role& role);

// Every rank's steps, far faster than one by one. `in_place` applies to the ranks that have an Output.
std::vector<Program> expand_all(const Plan& plan, Rank root, bool in_place = false);

}  // namespace treefold::planner
