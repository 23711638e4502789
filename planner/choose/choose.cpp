#include "planner/choose/choose.hpp"

#include <algorithm>
#include <array>
#include <map>

#include "planner/choose/candidate.hpp"
#include "planner/choose/fixed_plans.hpp"
#include "planner/predict/combine_cost.hpp"
#include "planner/predict/predict.hpp"

namespace treefold::planner {
namespace {

// Up to here a reduce-scatter may run as an allreduce, which needs room for every block.
constexpr Bytes kWholeVectorLimit = Bytes{1} << 20;

// How many messages may be replayed.
constexpr double kChoiceBudget = 18'000;
constexpr double kScreeningPerRank = 11;     // what the closed forms cost, out of that
constexpr double kThoroughBudget = 300'000;  // for each candidate
// Replaying a message takes under a microsecond, so choosing costs at most about a hundred calls.
constexpr double kBudgetPerSecond = 2e8;
constexpr Rank kThoroughRanks = 1024;  // for a plan whose messages have not been counted
// A closed form this much behind the best is not worth a replay. Among uneven racks they err high.
constexpr double kHopeless = 2;
constexpr int kListedPerFamily = 3;

// Ranks that take turns on a core wait for each other's sends too, and a tree has the fewest.
bool wants_few_messages(const Search& search) {
  constexpr Bytes kLongest = 4 << 10;
  return search.machine.cores() == Cores::Shared && !search.machine.one_host() &&
         search.problem.bytes() <= kLongest;
}

// A forced family sets aside the care taken over operators of unknown cost, unless it has plans that take it.
std::vector<Candidate> candidates_for(const Search& search, std::string_view forced) {
  std::vector<Candidate> candidates;
  propose_trees(search, candidates);
  propose_levels(search, candidates);
  if (forced == family::kForest || search.may_pipeline()) propose_forests(search, candidates);

  const auto keep_if_any = [&](auto wanted) {
    if (std::ranges::any_of(candidates, wanted)) std::erase_if(candidates, std::not_fn(wanted));
  };
  keep_if_any([&](const Candidate& candidate) { return candidate.family == forced; });
  if (search.cost_unknown()) keep_if_any([](const Candidate& candidate) { return candidate.like_binomial; });
  if (wants_few_messages(search))
    keep_if_any([](const Candidate& candidate) { return candidate.family == family::kTree; });
  std::ranges::stable_sort(
      candidates, {}, [](const Candidate& candidate) { return candidate.estimate * candidate.handicap; });
  return candidates;
}

// Replays the most promising candidates while the budget lasts. A plan too large to replay stands on its
// estimate.
TimedPlan best_by_search(const Machine& machine, const Problem& problem, const Constraints& constraints) {
  const Search search(machine, problem);
  const std::vector<Candidate> candidates = candidates_for(search, constraints.algorithm);
  double budget = std::min(kChoiceBudget - kScreeningPerRank * machine.ranks(),
                           kBudgetPerSecond * candidates.front().estimate.count());
  std::vector<Plan> replayed;
  const Candidate* winner = nullptr;
  Seconds winning_time{};
  Seconds best = Seconds::max() / 2;
  for (const Candidate& candidate : candidates) {
    if (candidate.estimate > best * kHopeless) break;
    Seconds time = candidate.estimate;
    // Setting up a replay costs about as much as two messages for each rank.
    if (const double price = candidate.messages + 2 * machine.ranks(); price <= budget) {
      Plan plan = candidate.build();
      if (std::ranges::count(replayed, plan) > 0) continue;
      budget -= price;
      time = predict(machine, plan, problem);
      replayed.push_back(std::move(plan));
    }
    const Seconds score = time * candidate.handicap;
    if (score < best) std::tie(best, winning_time, winner) = std::tuple(score, time, &candidate);
  }
  Plan plan = winner->build();
  if (constraints.thorough_time && winner->messages <= kThoroughBudget)
    winning_time = predict(machine, plan, problem);
  return {std::move(plan), winning_time};
}

TimedPlan timed(const Machine& machine, Plan plan, const Problem& problem) {
  const Seconds time = predict(machine, plan, problem);
  return {std::move(plan), time};
}

TimedPlan pairwise_candidate(const Machine& machine, const Problem& problem) {
  const Rank ranks = machine.ranks();
  Plan plan = pairwise_plan(machine, problem);
  const std::size_t segments = problem.bytes() / ranks / plan.segment + 1;
  if (replayed_segments(segments) * ranks * ranks <= kChoiceBudget)
    return timed(machine, std::move(plan), problem);
  const Tier far = survey(machine, machine.by_locality()).back().tiers.back();
  const MessageCost cost = machine.message(far.worst.reach, problem.bytes() / ranks);
  const Seconds wire = far.crowded * static_cast<double>(problem.bytes());
  const Seconds combines = combine_cost(machine, problem.op, 0, problem.bytes() / ranks) * ranks;
  return {std::move(plan), far.worst.latency + std::max(wire, (cost.send + cost.receive) * ranks) + combines};
}

Problem as_planned(Problem problem) {
  problem.count = std::max<std::size_t>(problem.count, 1);
  problem.element = std::max<Bytes>(problem.element, 1);
  if (problem.collective != Collective::Reduce) problem.root = 0;
  return problem;
}

Problem as_allreduce(Problem problem) {
  problem.collective = Collective::Allreduce;
  return problem;
}

TimedPlan best_of(const Machine& machine, const Problem& problem, const Constraints& constraints) {
  const std::string& forced = constraints.algorithm;
  if (problem.collective == Collective::ReduceScatter) {
    TimedPlan pairwise = pairwise_candidate(machine, problem);
    if (forced == family::kPairwise || problem.bytes() > kWholeVectorLimit) return pairwise;
    const bool wide = !problem.op.predefined && problem.op.cost_by_rank.empty() && machine.ranks() > 2;
    TimedPlan whole = best_of(machine, as_allreduce(problem), constraints);
    return !forced.empty() || wide || whole.time < pairwise.time ? whole : pairwise;
  }
  std::optional<Plan> plan = plan_for_few(machine, problem);
  if (plan && (forced.empty() || machine.ranks() == 1)) return timed(machine, *std::move(plan), problem);
  return best_by_search(machine, problem, constraints);
}

}  // namespace

std::span<const std::string_view> algorithm_names() {
  static constexpr std::array kNames{family::kBinomial, family::kTree,    family::kForest,
                                     family::kExchange, family::kScatter, family::kPairwise};
  return kNames;
}

TimedPlan choose(const Machine& machine, const Problem& problem, const Constraints& constraints) {
  TimedPlan best = best_of(machine, as_planned(problem), constraints);
  if (constraints.segment > 0) {
    best.plan.segment = constraints.segment;
    if (best.plan.algorithm == family::kForest) best.plan.window = 1;
    if (constraints.thorough_time && machine.ranks() <= kThoroughRanks)
      best.time = predict(machine, best.plan, as_planned(problem));
  }
  return best;
}

std::vector<TimedPlan> shortlist(const Machine& machine, const Problem& problem) {
  const Problem planned = as_planned(problem);
  std::vector<TimedPlan> list;
  const auto add = [&](TimedPlan candidate) {
    if (std::ranges::count(list, candidate.plan, &TimedPlan::plan) == 0) list.push_back(std::move(candidate));
  };
  add(choose(machine, planned, {.thorough_time = true}));
  const bool scatters = planned.collective == Collective::ReduceScatter;
  if (scatters) add(pairwise_candidate(machine, planned));
  if (machine.ranks() > 1 && !(scatters && planned.bytes() > kWholeVectorLimit)) {
    const Problem whole = scatters ? as_allreduce(planned) : planned;
    const Search search(machine, whole);
    std::map<std::string_view, int> listed;
    for (const Candidate& candidate : candidates_for(search, {})) {
      if (++listed[candidate.family] > kListedPerFamily) continue;
      Plan plan = candidate.build();
      const Seconds time =
          candidate.messages > kThoroughBudget ? candidate.estimate : predict(machine, plan, whole);
      add({std::move(plan), time});
    }
  }
  std::ranges::stable_sort(list, {}, &TimedPlan::time);
  return list;
}

}  // namespace treefold::planner
