#pragma once

#include "planner/costs/machine.hpp"
#include "planner/plan/plan.hpp"
#include "planner/plan/problem.hpp"

// Plans that need no best_by_search.
namespace treefold::planner {

// For one rank, and for two on one host, where caches decide and the model does not know them.
std::optional<Plan> plan_for_few(const Machine& machine, const Problem& problem);

Plan pairwise_plan(const Machine& machine, const Problem& problem);

}  // namespace treefold::planner
