#include "runtime/learn/challengers.hpp"

#include <fmt/format.h>

#include "planner/formats/describe.hpp"
#include "planner/formats/units.hpp"
#include "runtime/base/isolated.hpp"
#include "runtime/learn/learning.hpp"
#include "runtime/session/process.hpp"

namespace treefold::runtime {
namespace {

constexpr std::string_view kLearned = " (learned)";

void note_what_a_profile_would_gain(Session& session, const CallRecord& record, planner::Problem problem,
                                    const planner::TimedPlan& best) {
  problem.order = nullptr;
  const Seconds in_any_order = planner::choose(*session.history().knowledge->machine, problem).time;
  note_gain_from_profile(record.key.collective, record.key.bytes(),
                         std::max(1 - in_any_order / best.time, 0.0));
}

}  // namespace

void find_challengers(Session& session, CallRecord& record, Seconds t_c, double combined_bytes,
                      Seconds spare) {
  constexpr std::size_t kMostChallengers = 3;
  // A model that is this near cannot tell two plans apart.
  constexpr double kWithinError = 1.2;
  planner::Problem problem = session.plan_cache().problem_for(record.key);
  const planner::Plan first = planner::choose(session.machine(), problem).plan;
  if (t_c > Seconds{}) {
    problem.op.cost_by_rank.assign(session.size(), problem.count == 1
                                                       ? planner::OperatorCost{t_c, {}}
                                                       : planner::OperatorCost{{}, t_c / combined_bytes});
  }
  const std::vector<planner::TimedPlan> best =
      shortlist(*session.history().knowledge->machine, problem, planner::Budget::Job, spare);
  const planner::Plan& in_use = record.learned ? record.learned->plan : first;
  record.challengers.clear();
  for (const planner::TimedPlan& candidate : best) {
    if (candidate.plan.shape == in_use.shape && candidate.plan.segment == in_use.segment) break;
    if (candidate.time > best.front().time * kWithinError || record.challengers.size() == kMostChallengers)
      break;
    record.challengers.push_back({candidate.plan});
  }
  if (problem.order && prints_report() && !best.empty())
    note_what_a_profile_would_gain(session, record, problem, best.front());
}

void settle_trial(Session& session, CallRecord& record, bool faster) {
  if (faster) {
    record.learned = std::move(record.challengers.front());
    if (session.reports()) {
      std::tie(record.next_sample, record.sample_gap) = std::pair(record.calls + 8, 8);
      note_event(fmt::format(
          "from its call {}, {}{} on {} ranks runs {}, which took {:.2f} of the time in a trial",
          record.calls + 1, name_of(record.key.collective),
          has_data(record.key.collective) ? " of " + planner::format_size(record.key.bytes()) : "",
          session.size(), describe(record.learned->plan), record.trial.value().ratio()));
    }
    session.shortcuts().clear();
  }
  record.challengers.pop_front();
  record.trial.reset();
}

std::shared_ptr<const Choice> learned_choice(Session& session, CallRecord& record, bool in_place,
                                             bool timed) {
  const bool challenges = timed && record.trial && record.trial->challenger_is_next();
  if (!challenges && !record.learned) return nullptr;
  LearnedPlan& learned = challenges ? record.challengers.front() : *record.learned;
  std::shared_ptr<const Choice>& choice = learned.choices.at(in_place ? 1 : 0);
  if (!choice) {
    run_isolated([&] {
      choice = std::make_shared<const Choice>(
          session.plan_cache().prepare(learned.plan, record.key, in_place, kLearned));
    });
  }
  return choice;
}

}  // namespace treefold::runtime
