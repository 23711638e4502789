#include "runtime/tune/tryout.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "planner/formats/describe.hpp"
#include "planner/predict/predict.hpp"
#include "runtime/api/plain_api.hpp"
#include "runtime/comm/admission.hpp"

namespace treefold::runtime {
namespace {

using planner::TimedPlan;

constexpr std::size_t kMostCandidates = 5;
constexpr double kWorthRacing = 2.5;  // times the best prediction
// A change must win by more than a rerun's noise.
constexpr double kPlanMargin = 1.02;
constexpr double kRuleMargin = 1.05;
constexpr Seconds kForwardingCost = std::chrono::nanoseconds(20);
// The calls that a race makes of each contender, at the least.
constexpr double kHurriedCalls = 2;
constexpr double kUnhurriedCalls = 8;

MPI_Comm copy_of(MPI_Comm comm) {
  MPI_Comm copy = MPI_COMM_NULL;
  check(PMPI_Comm_dup(comm, &copy));
  return copy;
}

Contender stock_on(MPI_Comm comm) {
  return [comm](const PlainCall& call) { call_stock(call, comm); };
}

// The time of a challenger, second of the pair, raised by what a rerun might add.
Seconds with_doubt(const std::vector<Timing>& pair) {
  return pair[1].median * std::max(kPlanMargin, 1 + std::min(pair[0].spread, pair[1].spread) / 3);
}

// The earlier of two that noise could swap.
std::size_t fastest(const std::vector<Timing>& timings) {
  std::size_t best = 0;
  for (std::size_t i = 1; i < timings.size(); ++i) {
    if (timings[i].wrong.value_or(0) == 0 && kPlanMargin * timings[i].median < timings[best].median) best = i;
  }
  return best;
}

}  // namespace

Tryout::Tryout(MPI_Comm comm, const planner::Profile& profile, OpenMpiRace open_mpi)
    : comm_(copy_of(comm)),
      team_(comm_.comm, session_of(comm_.comm).links().crowded()),
      starter_(team_),
      measured_(profile, session_of(comm_.comm).placements()),
      unmeasured_(session_of(comm_.comm).unmeasured_machine()),
      open_mpi_(open_mpi) {}

// The plan that an untuned run would use is among them, so that tuning loses nothing.
const std::vector<TimedPlan>& Tryout::candidates(const TuningCase& tuned) {
  std::vector<TimedPlan>& list = candidates_[{tuned.collective, tuned.bytes}];
  if (!list.empty()) return list;
  const planner::Problem problem{tuned.collective, tuned.bytes / sizeof(double)};
  const auto add = [&](const TimedPlan& candidate) {
    if (!list.empty() && candidate.time > kWorthRacing * list.front().time) return;
    const auto alike = [&](const TimedPlan& old) {
      return old.plan.shape == candidate.plan.shape && old.plan.segment == candidate.plan.segment &&
             old.plan.window == candidate.plan.window;
    };
    if (list.size() < kMostCandidates && std::ranges::none_of(list, alike)) list.push_back(candidate);
  };
  add(choose(measured_, problem));
  const planner::Plan untuned = choose(unmeasured_, problem).plan;
  add({untuned, predict(measured_, untuned, problem)});
  for (const TimedPlan& candidate : shortlist(measured_, problem)) add(candidate);
  return list;
}

Seconds Tryout::least_time(const TuningCase& tuned) {
  const std::vector<TimedPlan>& list = candidates(tuned);
  const Seconds stock =
      list.front().time * stock_over_predicted_.try_emplace(tuned.collective, 2).first->second;
  Seconds one_call_each = stock + list.front().time;
  for (const TimedPlan& candidate : list) one_call_each += candidate.time;
  if (open_mpi_ != OpenMpiRace::None) {
    one_call_each +=
        stock * (2 + open_mpi_algorithms(tuned.collective, open_mpi_ == OpenMpiRace::Any).size());
  }
  return kHurriedCalls * one_call_each;
}

Contender Tryout::treefold_with(const planner::Plan& plan, const TuningCase& tuned, std::size_t lane) {
  if (lane == lanes_.size()) lanes_.emplace_back(copy_of(comm_.comm));
  MPI_Comm comm = lanes_[lane].comm;
  auto plans = std::make_shared<planner::PlanSet>();
  plans->rules.push_back(
      {.collective = tuned.collective, .ranks = tuned.ranks, .plan = plan, .planned_bytes = tuned.bytes});
  session_of(comm).use_plans(std::move(plans));
  return [comm](const PlainCall& call) { call_treefold(call, comm); };
}

// Back to back the root rotates, or the other ranks would only run ahead of it.
std::vector<Timing> Tryout::time(const TuningCase& tuned, std::span<const Contender> contenders,
                                 Pacing pacing, Seconds budget) {
  const std::size_t blocks = blocks_of(tuned.collective, tuned.ranks);
  TrialShape shape{.collective = tuned.collective, .count = tuned.bytes / sizeof(double) / blocks};
  if (pacing == Pacing::PerCall) shape.root = 0;
  TrialData data(team_, shape);
  return race(team_, starter_, data, contenders,
              {.pacing = pacing, .warm_up = !hurried_, .budget = budget, .least_rounds = hurried_ ? 1 : 3});
}

// The winner of a race has had luck too, so it must then beat stock MPI afresh, timed both ways.
void Tryout::judge_plans(Verdict& verdict, Seconds budget) {
  const TuningCase& tuned = verdict.tuned;
  const std::vector<TimedPlan>& list = candidates(tuned);
  std::vector<Contender> field;
  for (const TimedPlan& candidate : list) field.push_back(treefold_with(candidate.plan, tuned, field.size()));
  std::size_t winner = 0;
  if (field.size() > 1) winner = fastest(time(tuned, field, Pacing::PerCall, 0.4 * budget));

  const std::array finalists{stock_on(comm_.comm), field[winner]};
  const std::vector<Timing> per_call = time(tuned, finalists, Pacing::PerCall, 0.3 * budget);
  const std::vector<Timing> in_a_run =
      hurried_ ? per_call : time(tuned, finalists, Pacing::BackToBack, 0.3 * budget);
  if (per_call[1].wrong.value_or(0) + in_a_run[1].wrong.value_or(0) > 0) {
    throw std::runtime_error(
        fmt::format("{} gave a wrong result, so nothing is saved", describe(list[winner].plan)));
  }
  // Forwarding has a cost of its own, which shows in the shortest calls.
  const auto wins = [&](const std::vector<Timing>& pair) {
    return with_doubt(pair) <= pair[0].median + kForwardingCost;
  };
  if (wins(per_call) && wins(in_a_run)) verdict.plan = list[winner];
  verdict.stock = per_call[0].median;
  verdict.after = per_call[verdict.plan ? 1 : 0].median;
  if (list.front().time > Seconds::zero())
    stock_over_predicted_[tuned.collective] = verdict.stock / list.front().time;
}

void Tryout::judge_open_mpi(Verdict& verdict, Seconds budget) {
  const TuningCase& tuned = verdict.tuned;
  verdict.open_mpi_time = verdict.stock;
  const auto algorithms = open_mpi_algorithms(tuned.collective, open_mpi_ == OpenMpiRace::Any);
  if (algorithms.empty()) return;
  std::deque<OwnedComm> forced;
  std::vector<Contender> field;
  for (const OpenMpiAlgorithm& algorithm : algorithms) {
    field.push_back(
        stock_on(forced.emplace_back(comm_with_forced(algorithm, tuned.collective, comm_.comm)).comm));
  }
  const std::size_t winner = fastest(time(tuned, field, Pacing::PerCall, 0.6 * budget));
  if (winner == 0) return;
  const std::array finalists{field.front(), field[winner]};
  const std::vector<Timing> per_call = time(tuned, finalists, Pacing::PerCall, 0.2 * budget);
  const std::vector<Timing> in_a_run =
      hurried_ ? per_call : time(tuned, finalists, Pacing::BackToBack, 0.2 * budget);
  if (per_call[0].median < kRuleMargin * per_call[1].median || per_call[0].median < with_doubt(per_call) ||
      in_a_run[0].median < in_a_run[1].median)
    return;
  verdict.open_mpi = algorithms[winner];
  verdict.open_mpi_time = verdict.stock * (per_call[1].median / per_call[0].median);
}

Verdict Tryout::judge(const TuningCase& tuned, Seconds budget) {
  hurried_ = least_time(tuned) * (2 * kUnhurriedCalls / kHurriedCalls) > budget;
  Verdict verdict{.tuned = tuned};
  if (open_mpi_ != OpenMpiRace::None) budget /= 2;
  judge_plans(verdict, budget);
  if (open_mpi_ != OpenMpiRace::None) judge_open_mpi(verdict, budget);
  return verdict;
}

}  // namespace treefold::runtime
