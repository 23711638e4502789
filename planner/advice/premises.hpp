#pragma once

#include "planner/costs/machine.hpp"
#include "planner/plan/plan_set.hpp"
#include "planner/plan/problem.hpp"

// The machine and the problem behind a rule of a plan file, so that planning, showing and running agree.
namespace treefold::advice {

using planner::Bytes;
using planner::Rank;
using planner::Seconds;

// The most that the command plans for.
constexpr Rank kMostRanksPlanned = Rank{1} << 22;

// Of the job that measured the profile, or else one a host.
Rank usual_ranks(const planner::Profile& profile);

// As `runs` say if they have as many ranks, or else in blocks.
std::vector<planner::Placement> placements_for(const planner::Profile& profile, Rank ranks,
                                               std::span<const planner::HostRun> runs = {});

// Without a profile, each rank has a nameless host of its own.
planner::Machine machine_for(const planner::PlanningCosts& costs, Rank ranks,
                             std::span<const planner::HostRun> placement = {});

// A sum of doubles, unless the rule or the typed costs make it one indivisible token.
planner::Problem problem_for(const planner::PlanRule& rule, const planner::PlanningCosts& costs);

// "t_c 2 us, t_m 5 us", "a profile of 96 hosts".
std::string describe(const planner::PlanningCosts& costs);

// About how many steps a timeline of the plan has. Each takes a microsecond and a hundred bytes.
double timeline_steps(const planner::Plan& plan, const planner::Problem& problem);

constexpr double kMostTimelineSteps = 1 << 23;
inline bool fits_a_timeline(const planner::Plan& plan, const planner::Problem& problem) {
  return timeline_steps(plan, problem) <= kMostTimelineSteps;
}

}  // namespace treefold::advice
