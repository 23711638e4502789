#pragma once

#include "planner/costs/machine.hpp"
#include "planner/plan/plan_set.hpp"
#include "planner/plan/problem.hpp"

// The machine and the problem behind a rule of a plan file, so that planning, showing and running agree.
namespace treefold::pictures {

// Hosts in blocks. Without a profile, each rank has a nameless host of its own.
planner::Machine machine_for(const planner::PlanningCosts& costs, planner::Rank ranks);

// A sum of doubles, unless the rule or the typed costs make it one indivisible token.
planner::Problem problem_for(const planner::PlanRule& rule, const planner::PlanningCosts& costs);

// "t_c 2 us, t_m 5 us", "a profile of 96 hosts".
std::string describe(const planner::PlanningCosts& costs);

// Whether the predictor can time every step within seconds and modest memory.
bool fits_a_timeline(const planner::Plan& plan, const planner::Problem& problem);

}  // namespace treefold::pictures
