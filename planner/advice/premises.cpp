#include "planner/advice/premises.hpp"

#include <fmt/format.h>

#include "planner/algorithms/expand.hpp"
#include "planner/formats/units.hpp"
#include "planner/plan/segmentation.hpp"
#include "planner/verify/verify.hpp"

namespace treefold::advice {

using planner::counted;

Rank usual_ranks(const planner::Profile& profile) {
  return profile.measured_ranks > 0 ? profile.measured_ranks : static_cast<Rank>(profile.hosts.size());
}

// Bindings are unknown offline, so the ranks of a host are as far apart as any that were measured.
std::vector<planner::Placement> placements_for(const planner::Profile& profile, Rank ranks,
                                               std::span<const planner::HostRun> runs) {
  using planner::Reach;
  std::optional<Reach> farthest;
  for (const planner::LinkClass& link : profile.links) {
    if (link.reach != Reach::Network) farthest = std::max(link.reach, farthest.value_or(link.reach));
  }
  const auto shared_within = [&](Reach reach) { return farthest.value_or(Reach::Host) <= reach ? 0 : -1; };
  std::int64_t placed = 0;
  for (const planner::HostRun& run : runs) placed += run.ranks;
  std::vector<planner::Placement> placements;
  if (placed != ranks) placements = placements_on(profile, ranks);
  for (const auto& [host, count] : placed == ranks ? runs : runs.first(0))
    placements.insert(placements.end(), count, {host});
  for (planner::Placement& placement : placements) {
    placement.package = shared_within(Reach::Package);
    placement.numa = shared_within(Reach::Numa);
    placement.cache = shared_within(Reach::Cache);
  }
  return placements;
}

planner::Machine machine_for(const planner::PlanningCosts& costs, Rank ranks,
                             std::span<const planner::HostRun> placement) {
  if (const auto* typed = std::get_if<planner::UniformCosts>(&costs)) {
    return planner::Machine::uniform(ranks, typed->t_c, typed->t_m);
  }
  if (const auto* profile = std::get_if<planner::Profile>(&costs))
    return {*profile, placements_for(*profile, ranks, placement)};
  std::vector<planner::Placement> placements(ranks);
  for (Rank rank = 0; rank < ranks; ++rank) placements[rank].host = std::to_string(rank);
  return planner::Machine::unmeasured(placements);
}

planner::Problem problem_for(const planner::PlanRule& rule, const planner::PlanningCosts& costs) {
  constexpr Bytes kLargestPlanned = Bytes{1} << 50;  // so that rounding up cannot overflow
  const Bytes bytes = std::clamp(rule.planned_bytes != 0 ? rule.planned_bytes : rule.min_bytes,
                                 sizeof(double), kLargestPlanned);
  planner::Problem problem{.collective = rule.collective,
                           .count = (bytes - 1) / sizeof(double) + 1,
                           .element = sizeof(double),
                           .root = rule.plan ? rule.plan->root : 0,
                           .op = {.commutative = !rule.planned_in_order}};
  if (!has_data(rule.collective)) return {.collective = rule.collective, .count = 1, .element = 1};
  const std::size_t blocks = blocks_of(rule.collective, rule.ranks);
  const std::size_t block = (problem.count - 1) / blocks + 1;
  problem.count = block * blocks;
  if (rule.planned_t_c || std::holds_alternative<planner::UniformCosts>(costs)) {
    problem.count = blocks;
    problem.element *= block;
  }
  if (rule.planned_t_c) {
    problem.op.predefined = false;
    problem.op.cost_by_rank.assign(rule.ranks, {.per_call = *rule.planned_t_c});
  }
  return problem;
}

std::string describe(const planner::PlanningCosts& costs) {
  if (const auto* typed = std::get_if<planner::UniformCosts>(&costs)) {
    return fmt::format("t_c {}, t_m {}", planner::format_time(typed->t_c), planner::format_time(typed->t_m));
  }
  const auto* profile = std::get_if<planner::Profile>(&costs);
  return profile != nullptr ? fmt::format("a profile of {}", counted(profile->hosts.size(), "host"))
                            : "built-in costs, one rank a host";
}

double timeline_steps(const planner::Plan& plan, const planner::Problem& problem) {
  constexpr double kStepsPerMessage = 4;  // each end starts it and completes it
  constexpr double kIdlePerStep = 64;     // so many are skipped, as a pipeline fills, in the time of one
  const bool pairwise = std::holds_alternative<planner::Pairwise>(plan.shape);
  const std::size_t count = pairwise ? problem.count / plan.ranks : problem.count;
  const auto segments =
      static_cast<double>(planner::Segmentation(count, problem.element, plan.segment).segments());
  const double pass = kStepsPerMessage * static_cast<double>(messages_in(plan)) + plan.ranks;
  if (plan.window == 0 || pass * segments > kMostTimelineSteps) return pass * segments;
  double idle = 0;
  for (const planner::Program& program : expand_all(plan, problem.root))
    idle += program.steps.empty() ? 0 : static_cast<double>(program.steps.size()) * program.steps.back().lag;
  return std::max(pass * segments, idle / kIdlePerStep);
}

}  // namespace treefold::advice
