#pragma once

#include <span>
#include <string>

#include "planner/costs/machine.hpp"
#include "planner/plan/plan.hpp"
#include "planner/plan/problem.hpp"

namespace treefold::planner {

struct TimedPlan {
  Plan plan;
  Seconds time{};      // predicted
  Seconds estimate{};  // which `time` is too, if the plan was too large to replay
  Seconds effort{};    // about what the choice took, by a count of its work that all ranks share
};

// How long the chooser may spend on replays. Nothing else differs between a running job and the commands.
enum class Budget : std::uint8_t { Job, Offline };

// Overrides for tests and experiments.
struct Constraints {
  std::string algorithm;  // a family's name; ignored where that family cannot do the problem
  Bytes segment = 0;
  Budget budget = Budget::Job;
  Seconds spare{};  // time that a job can give to replays, however short the call is
};

std::vector<std::string_view> algorithm_names();

// For a Problem whose bits must not depend on what is measured, so `machine` is an unmeasured one.
std::shared_ptr<const CombineOrder> combine_order(const Machine& machine, bool commutative);
// For one whose bits must not depend on the placement either. It suits scans too.
std::shared_ptr<const CombineOrder> combine_order(Rank ranks);

// The plan predicted to be fastest. A pure function: every rank gets the same answer. For a small
// reduce-scatter it may be an allreduce, of which each rank keeps its block.
TimedPlan choose(const Machine& machine, const Problem& problem, const Constraints& constraints = {});

// The best few of each family, fastest first.
std::vector<TimedPlan> shortlist(const Machine& machine, const Problem& problem,
                                 Budget budget = Budget::Offline, Seconds spare = {});

// No plan is faster under the model.
Seconds lower_bound(const Machine& machine, const Problem& problem);

}  // namespace treefold::planner
