#include "apps/treefold/rule_trial.hpp"

#include <fmt/format.h>

#include <climits>

#include "planner/formats/units.hpp"
#include "runtime/api/plain_api.hpp"
#include "runtime/comm/admission.hpp"

namespace treefold::command {
namespace {

using planner::Seconds;

void call_planned(const runtime::PlainCall& call) { runtime::check(call_treefold(call, MPI_COMM_WORLD)); }

}  // namespace

RuleTrial::RuleTrial(const runtime::Team& team, const planner::PlanRule& rule,
                     const planner::Problem& problem)
    : team_(team), forwards_(!rule.plan), starter_(team), data_(team, shape_for(rule, problem)) {
  auto plans = std::make_shared<planner::PlanSet>();
  plans->rules.push_back({.collective = rule.collective,
                          .ranks = rule.ranks,
                          .plan = rule.plan,
                          .planned_bytes = problem.bytes()});
  runtime::session_of(MPI_COMM_WORLD).use_plans(std::move(plans));
}

RuleTrial::~RuleTrial() {
  if (op_ != MPI_SUM) treefold_op_free(&op_);
}

runtime::TrialShape RuleTrial::shape_for(const planner::PlanRule& rule, const planner::Problem& problem) {
  const std::size_t doubles = std::max<std::size_t>(problem.bytes() / sizeof(double), 1);
  if (doubles > INT_MAX) {
    throw planner::InputError(
        fmt::format("{} is too much to run: the limit is {} doubles; give a smaller --size",
                    planner::format_size(problem.bytes()), INT_MAX));
  }
  runtime::TrialShape shape{.collective = rule.collective,
                            .count = doubles / (blocks_of(rule.collective, rule.ranks)),
                            .root = problem.root};
  if (!rule.planned_t_c) return shape;
  runtime::set_costly_sum_cost(*rule.planned_t_c);
  runtime::check(MPI_Op_create(runtime::costly_sum,
                               rule.plan && rule.plan->ordered && rule.planned_in_order ? 0 : 1, &op_));
  shape.op = op_;
  shape.type = token_.emplace(shape.count).get();
  std::swap(shape.count, shape.doubles_per_element);
  return shape;
}

RuleTrial::Outcome RuleTrial::race(Seconds budget) {
  const std::array<runtime::Contender, 2> contenders{
      call_planned, [](const runtime::PlainCall& call) { runtime::call_stock(call, MPI_COMM_WORLD); }};
  const auto forwarded_calls = [&] { return runtime::totals_of(data_.collective()).forwarded; };
  const long long before = forwarded_calls();
  const std::vector<runtime::Timing> timings =
      runtime::race(team_, starter_, data_, contenders, {.budget = budget});
  if (!forwards_ && forwarded_calls() != before) {
    throw planner::InputError("the calls went to stock MPI instead of the plan; is TREEFOLD_DISABLE set?");
  }
  return {timings[0], timings[1]};
}

std::vector<planner::TimedStep> RuleTrial::trace() {
  constexpr int kCalls = 4;  // the last one finds the caches warm and the trace's memory in place
  constexpr std::size_t kNumbersPerStep = 8;
  runtime::Session& session = runtime::session_of(MPI_COMM_WORLD);
  std::vector<runtime::MeasuredStep> steps;
  session.trace_into(&steps);
  starter_.align_clocks();
  Seconds origin{};
  for (int i = 0; i < kCalls; ++i) {
    steps.clear();
    const runtime::PlainCall& call = data_.call(0);
    const Seconds start = starter_.start();
    const Seconds late = runtime::clock_now() - start;
    origin = Seconds(MPI_Wtime()) - late;
    call_planned(call);
  }
  session.trace_into(nullptr);

  std::vector<double> mine;
  for (const runtime::MeasuredStep& step : steps) {
    mine.insert(mine.end(), {static_cast<double>(team_.rank()), static_cast<double>(step.step.action),
                             static_cast<double>(step.step.peer), static_cast<double>(step.index),
                             static_cast<double>(step.segment), static_cast<double>(step.bytes),
                             (step.start - origin).count(), (step.end - origin).count()});
  }
  const std::vector<double> all = team_.gather(mine);
  std::vector<planner::TimedStep> timed;
  for (std::size_t i = 0; i < all.size(); i += kNumbersPerStep) {
    const auto whole = [&](std::size_t field) { return static_cast<std::int32_t>(all[i + field]); };
    timed.push_back({whole(0), static_cast<planner::Action>(whole(1)), whole(2), whole(3),
                     static_cast<std::size_t>(all[i + 4]), static_cast<planner::Bytes>(all[i + 5]),
                     Seconds(all[i + 6]), Seconds(all[i + 7])});
  }
  return timed;
}

}  // namespace treefold::command
