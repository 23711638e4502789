#pragma once

#include <span>
#include <string>

#include "planner/costs/machine.hpp"
#include "planner/plan/plan.hpp"
#include "planner/plan/problem.hpp"

namespace treefold::planner {

struct TimedPlan {
  Plan plan;
  Seconds time{};  // predicted
};

// Overrides for tests and experiments.
struct Constraints {
  std::string algorithm;  // a family's name; ignored where that family cannot do the problem
  Bytes segment = 0;
  bool thorough_time = false;  // the same plan, but timed by a replay even if that takes a second
};

std::span<const std::string_view> algorithm_names();

// The plan predicted to be fastest. A pure function: every rank gets the same answer. For a small
// reduce-scatter it may be an allreduce, of which each rank keeps its block.
TimedPlan choose(const Machine& machine, const Problem& problem, const Constraints& constraints = {});

// The best few of each family, fastest first, binomial among them.
std::vector<TimedPlan> shortlist(const Machine& machine, const Problem& problem);

// No plan is faster under the model.
Seconds lower_bound(const Machine& machine, const Problem& problem);

}  // namespace treefold::planner
