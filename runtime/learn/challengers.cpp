#include "runtime/learn/challengers.hpp"

#include <fmt/format.h>

#include "planner/formats/describe.hpp"
#include "planner/formats/units.hpp"
#include "runtime/observe/report.hpp"
#include "runtime/settings/process.hpp"

namespace treefold::runtime {

void find_challengers(Session& session, Entry& entry, Seconds t_c, double combined_bytes, Seconds spare) {
  constexpr std::size_t kMostChallengers = 3;
  // A model that is this near cannot tell two plans apart.
  constexpr double kWithinError = 1.2;
  const planner::Machine& machine = *session.table().knowledge->machine;
  planner::Problem problem = session.plan_cache().problem_for(entry.key());
  const planner::Plan in_use =
      entry.in_use.plan ? *entry.in_use.plan : planner::choose(session.machine(), problem).plan;
  if (session.settings().reproducible == Reproducible::No) problem.order = nullptr;
  if (t_c > Seconds{}) {
    problem.op.cost_by_rank.assign(session.size(), problem.count == 1
                                                       ? planner::OperatorCost{t_c, {}}
                                                       : planner::OperatorCost{{}, t_c / combined_bytes});
  }
  const std::vector<planner::TimedPlan> best = shortlist(machine, problem, planner::Budget::Job, spare);
  std::erase_if(entry.challengers, [](const Alternative& waiting) { return !waiting.is_stock; });
  for (const planner::TimedPlan& candidate : best) {
    const bool is_in_use = candidate.plan.shape == in_use.shape && candidate.plan.segment == in_use.segment;
    if (is_in_use || candidate.time > best.front().time * kWithinError ||
        entry.challengers.size() == kMostChallengers)
      break;
    entry.challengers.push_back({candidate.plan});
  }
  if (!problem.order || best.empty() || !own_settings().report || rank_in(MPI_COMM_WORLD) != 0) return;
  problem.order = nullptr;
  note_gain_from_any_order(entry.key().collective, entry.key().bytes(),
                           std::max(1 - planner::choose(machine, problem).time / best.front().time, 0.0));
}

void settle_trial(Session& session, Entry& entry, bool faster) {
  if (faster) {
    entry.in_use = std::move(entry.challengers.front());
    // The report needs a race of the new plan.
    if (entry.in_use.plan && session.is_reported()) entry.next_race = 0;
    session.shortcuts().clear();
  }
  if (faster && session.is_reported()) {
    const PlanKey& key = entry.key();
    note_event(
        fmt::format("from its call {}, {}{} on {} ranks runs {}, which took {:.2f} of the time in a trial",
                    entry.calls + 1, name_of(key.collective),
                    has_data(key.collective) ? fmt::format(" of {}", planner::format_size(key.bytes())) : "",
                    session.size(),
                    entry.in_use.plan       ? describe(*entry.in_use.plan)
                    : entry.in_use.is_stock ? "on stock MPI"
                                            : "its first plan",
                    entry.trial.value().ratio()));
  }
  entry.challengers.pop_front();
  // The others were lined up against a plan that stock MPI has beaten.
  if (faster && entry.in_use.is_stock) entry.challengers.clear();
  entry.trial.reset();
}

}  // namespace treefold::runtime
