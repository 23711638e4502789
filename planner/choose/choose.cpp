#include "planner/choose/choose.hpp"

#include <algorithm>
#include <array>
#include <map>

#include "planner/algorithms/expand.hpp"
#include "planner/choose/candidate.hpp"
#include "planner/choose/hedge.hpp"

namespace treefold::planner {

// Each adds its candidates to the search, and has a file of its own.
using Proposer = void(Search&);
Proposer propose_binomial, propose_exchanges, propose_scatters, propose_trees, propose_forests, propose_ring,
    propose_pairwise, propose_chain;

namespace {

// What an algorithm requires.
enum Need : std::uint16_t {
  kWholeVector = 1,  // any but a long reduce-scatter on one host
  kBlocks = 2,       // a reduce-scatter
  kAnyOrder = 4,
  kScan = 128,
  kCombining = 256,
  kNoScanInGivenOrder = 512,
  // The rest is where it pays, so forcing the algorithm sets it aside.
  kPipeline = 8,
  kShortInMemory = 16,  // on one host, a message that stays in the first cache
  kWorkToShare =
      32,  // two ranks gain nothing by sharing a cheap reduce: the root takes in as much either way
  kOneHostInAnyOrder = 64,  // each slice has an order of its own, and a network's latency would add up
};
constexpr unsigned kForcedNeeds =
    kWholeVector | kBlocks | kAnyOrder | kScan | kCombining | kNoScanInGivenOrder;

struct Algorithm {
  std::string_view name;
  Proposer* propose;
  unsigned needs;
};

// Among equal times the earlier row wins. Those that are quickest to estimate let the others skip work.
constexpr std::array kAlgorithms{
    Algorithm{"binomial", propose_binomial, kWholeVector | kNoScanInGivenOrder},
    Algorithm{"exchange", propose_exchanges, kWholeVector | kShortInMemory},
    Algorithm{"scatter", propose_scatters, kWholeVector | kWorkToShare},
    Algorithm{"tree", propose_trees, kWholeVector | kNoScanInGivenOrder},
    Algorithm{"forest", propose_forests, kWholeVector | kAnyOrder | kPipeline},
    Algorithm{"ring", propose_ring, kWholeVector | kAnyOrder | kCombining | kOneHostInAnyOrder},
    Algorithm{"pairwise", propose_pairwise, kBlocks},
    Algorithm{"chain", propose_chain, kScan | kNoScanInGivenOrder},
};

unsigned needs_met(const Search& search) {
  const Machine& machine = search.machine;
  const Problem& problem = search.problem;
  const auto when = [](bool holds, Need need) { return holds ? unsigned{need} : 0; };
  // Between hosts a pairwise reduce-scatter sends n^2 messages, and every rank's whole input through its
  // port.
  const bool may_be_allreduce =
      problem.bytes() <= kWholeVectorLimit || !(search.pinned || machine.one_host());
  return when(!has_blocks(problem.collective) || may_be_allreduce, kWholeVector) |
         when(has_blocks(problem.collective), kBlocks) | when(!search.ordered(), kAnyOrder) |
         when(search.scans(), kScan) | when(!search.only_broadcasts(), kCombining) |
         when(search.may_pipeline(), kPipeline) | when(!search.scans_in_given_order(), kNoScanInGivenOrder) |
         when(!machine.one_host() || problem.bytes() <= kLongestExchangeInMemory || problem.count == 1 ||
                  search.scans_in_given_order(),
              kShortInMemory) |
         when(machine.ranks() > 2 || !(search.rooted() || search.scans()) || !problem.op.cost_by_rank.empty(),
              kWorkToShare) |
         when(machine.one_host() && machine.ranks() > 2 && !problem.order, kOneHostInAnyOrder);
}

enum class Listing : std::uint8_t { Winner, EveryFamily };

// Best estimate first. For an operator of unknown cost, only those that are safe at any cost, if there are
// such.
void gather_candidates(Search& search, std::string_view forced, Listing listing) {
  std::vector<Candidate>& all = search.candidates;
  const auto add = [&](const Algorithm& algorithm, unsigned needs) {
    if ((needs & ~needs_met(search)) != 0) return;
    const std::size_t first = all.size();
    algorithm.propose(search);
    if (search.problem.order && !search.may_bundle())
      std::erase_if(all, [](const Candidate& candidate) { return !candidate.fits_order; });
    for (Candidate& candidate : std::span(all).subspan(first)) {
      candidate.family = algorithm.name;
      if (listing == Listing::Winner && !search.cost_unknown() &&
          (candidate.fits_order || !search.problem.order))
        search.best = std::min(search.best, candidate.estimate);
    }
  };
  const auto* const named = std::ranges::find(kAlgorithms, forced, &Algorithm::name);
  if (named != kAlgorithms.end()) add(*named, named->needs & kForcedNeeds);
  if (all.empty()) {
    for (const Algorithm& algorithm : kAlgorithms) add(algorithm, algorithm.needs);
  }
  if (search.cost_unknown() && std::ranges::any_of(all, &Candidate::like_binomial)) {
    std::erase_if(all, [](const Candidate& candidate) { return !candidate.like_binomial; });
  }
  if (std::ranges::any_of(all, &Candidate::keeps_pace))
    std::erase_if(all, [](const Candidate& candidate) { return !candidate.keeps_pace; });
  std::ranges::stable_sort(all, {}, &Candidate::estimate);
}

Plan plan_of(const Candidate& candidate, const Constraints& constraints) {
  Plan plan = candidate.build();
  plan.algorithm = candidate.family;
  if (constraints.segment == 0) return plan;
  plan.segment = constraints.segment;
  if (const auto* forest = std::get_if<Forest>(&plan.shape); forest != nullptr && forest->up.size() > 1)
    plan.window = 1;
  return plan;
}

// Whether the operands that wait for their siblings leave a rank's scratch memory in bounds.
bool has_room_for_bundles(const Plan& plan, const Problem& problem) {
  const auto segment = static_cast<double>(plan.segment == 0 ? problem.bytes() : plan.segment);
  if (plan.window == 0 && 4 * segment * plan.ranks <= kScratchBytes) return true;
  return std::ranges::all_of(expand_all(plan, problem.root), [&](const Program& program) {
    std::int64_t parts = 0;
    for (const Scratch& scratch : program.scratch) parts += scratch.covers.end - scratch.covers.begin;
    return segment * static_cast<double>(parts * program.scratch_copies) <=
           static_cast<double>(kScratchBytes * program.parts);
  });
}

using ByTime = std::multimap<Seconds, const Candidate*>;

// A guessed network cannot tell close times apart. A reduce in which each rank sends once loses least if the
// guess is wrong, and lets the most ranks go early.
void drop_scatters_ahead_by_noise(ByTime& by_time) {
  const auto other =
      std::ranges::find_if(by_time, [](auto& entry) { return entry.second->family != "scatter"; });
  if (other != by_time.end() && other->first <= by_time.begin()->first * kNoise)
    by_time.erase(by_time.begin(), other);
}

// What a replay costs, in messages. Setting it up costs about as much as two for each rank. No estimate knows
// of bundles, with which a rank may have to fold a value from every other.
double price_of_replay(const Candidate& candidate, const Search& search) {
  const Problem& problem = search.problem;
  const Rank ranks = search.machine.ranks();
  const bool folds_all = problem.order && !candidate.fits_order && reaches_all(problem.collective);
  return candidate.messages + (2 + (folds_all ? ranks / kStepsPerMessage : 0)) * ranks;
}

// The fastest few, each replayed twice more within a budget of their own, and the safest of them.
TimedPlan hedge(const ByTime& by_time, const Search& search, Seconds effort) {
  std::vector<TimedPlan> close;
  double spent = 0;
  for (const auto& [time, candidate] : by_time) {
    if (close.size() == kMostHedged || time > by_time.begin()->first * kWorthHedging) break;
    const double price = 2 * price_of_replay(*candidate, search);
    if (!close.empty() && spent + price > kJobBudget) continue;
    Plan plan = plan_of(*candidate, {});
    if (std::ranges::count(close, plan, &TimedPlan::plan) > 0) continue;
    close.push_back({std::move(plan), time, candidate->estimate});
    spent += price;
  }
  TimedPlan& safest = close[safest_of(close, search.machine, search.problem)];
  safest.effort = effort + (close.size() > 1 ? spent : 0) * kReplayOfAMessage;
  return std::move(safest);
}

// Replays the most promising candidates while the budget lasts. One that is too large stands on its estimate,
// scaled as the last replay of its family was. Fastest first.
std::vector<TimedPlan> rank_plans(const Machine& machine, Problem problem, const Constraints& constraints,
                                  Listing listing) {
  constexpr int kListedPerFamily = 3;
  const bool sets_bits = is_reduction(problem.collective) && !problem.order && !problem.order_free;
  // Two ranks of a host add the same pairs, however their messages are cut.
  const bool has_one_order = machine.ranks() == 2 && machine.one_host() && problem.op.predefined;
  if (sets_bits && !has_one_order && &machine.plain() != &machine)
    return rank_plans(machine.plain(), problem, constraints, listing);
  if (const auto streaming = machine.streaming(problem.bytes()))
    return rank_plans(*streaming, problem, constraints, listing);
  problem.count = std::max<std::size_t>(problem.count, 1);
  problem.element = std::max<Bytes>(problem.element, 1);
  if (!has_root(problem.collective)) problem.root = 0;
  if (!has_data(problem.collective)) std::tie(problem.count, problem.element) = std::pair(1, 1);
  if (!is_reduction(problem.collective)) problem.op = {.applied = false};
  // Every scan of two ranks has the same one combine.
  if (is_scan(problem.collective) && machine.ranks() == 2) problem.order = nullptr;
  if (machine.ranks() == 1) {
    Plan alone{.algorithm = "binomial",
               .collective = problem.collective,
               .ordered = true,
               .shape = Forest{{Tree{}}}};
    if (has_blocks(problem.collective))
      alone = {
          .algorithm = "pairwise", .collective = problem.collective, .ordered = true, .shape = Pairwise{}};
    const Seconds time = predict(machine, alone, problem);
    return {{std::move(alone), time, time}};
  }

  Search search(machine, problem, sets_bits && !machine.measured() && constraints.budget == Budget::Job);
  gather_candidates(search, constraints.algorithm, listing);
  double budget =
      constraints.budget == Budget::Offline
          ? kOfflineBudget
          : std::min(kJobBudget, std::max(kJobBudgetPerSecond * search.candidates.front().estimate.count(),
                                          constraints.spare / kReplayOfAMessage));
  const bool grew_forests = std::ranges::count(search.candidates, "forest", &Candidate::family) > 0;
  Seconds effort = (grew_forests ? kSearchOfARankWithForests : kSearchOfARank) * machine.ranks();
  std::vector<Plan> replayed;
  std::map<std::string_view, double> corrections;
  ByTime by_time;
  for (const Candidate& candidate : search.candidates) {
    Seconds time = candidate.estimate * corrections.try_emplace(candidate.family, 1).first->second;
    const bool hopeful = by_time.empty() || candidate.estimate <= by_time.begin()->first * kHopeless;
    const bool bundles = problem.order && !candidate.fits_order;
    const double price = price_of_replay(candidate, search);
    if (bundles && (!hopeful || price > budget)) continue;
    if (hopeful && price <= budget) {
      Plan plan = plan_of(candidate, {});
      if (std::ranges::count(replayed, plan) > 0) continue;
      budget -= price;
      effort += price * kReplayOfAMessage;
      if (bundles && !has_room_for_bundles(plan, problem)) continue;
      time = predict(machine, plan, problem);
      if (candidate.estimate > Seconds{} && !bundles)
        corrections[candidate.family] = std::max(time / candidate.estimate, 1.0);
      replayed.push_back(std::move(plan));
    }
    by_time.emplace(time, &candidate);
  }
  // A forced family may have had only plans whose bundles are too large.
  if (by_time.empty() && !constraints.algorithm.empty())
    return rank_plans(machine, problem, {{}, constraints.segment, constraints.budget, constraints.spare},
                      listing);
  if (listing == Listing::Winner && ends_at_root(problem.collective) && !sets_bits && !machine.measured() &&
      !machine.one_host() && !search.may_pipeline())
    drop_scatters_ahead_by_noise(by_time);
  if (listing == Listing::Winner && search.on_guessed_fabric() && constraints.segment == 0)
    return {hedge(by_time, search, effort)};

  std::vector<TimedPlan> ranking;
  std::map<std::string_view, int> listed;
  for (const auto& [time, candidate] : by_time) {
    if (++listed[candidate->family] > kListedPerFamily) continue;
    Plan plan = plan_of(*candidate, constraints);
    if (constraints.segment == 0) plan.segment = candidate->better_segment.value_or(plan.segment);
    if (std::ranges::count(ranking, plan, &TimedPlan::plan) == 0)
      ranking.push_back({std::move(plan), time, candidate->estimate, effort});
    if (listing == Listing::Winner) break;
  }
  return ranking;
}

}  // namespace

std::vector<std::string_view> algorithm_names() {
  std::vector<std::string_view> names;
  for (const Algorithm& algorithm : kAlgorithms) names.push_back(algorithm.name);
  return names;
}

std::shared_ptr<const CombineOrder> combine_order(const Machine& machine, bool commutative) {
  std::vector<Rank> ranks = machine.plain().by_locality();
  if (!commutative) std::ranges::sort(ranks);
  return std::make_shared<const CombineOrder>(finest_hierarchy(machine.plain(), ranks));
}

std::shared_ptr<const CombineOrder> combine_order(Rank ranks) {
  return std::make_shared<const CombineOrder>(ranks);
}

TimedPlan choose(const Machine& machine, const Problem& problem, const Constraints& constraints) {
  // With time to spare no family is cut short, so the winner is the head of the shortlist.
  const bool thorough = constraints.budget == Budget::Offline && machine.ranks() <= kMostRanksSearchedInFull;
  return std::move(
      rank_plans(machine, problem, constraints, thorough ? Listing::EveryFamily : Listing::Winner).front());
}

std::vector<TimedPlan> shortlist(const Machine& machine, const Problem& problem, Budget budget,
                                 Seconds spare) {
  return rank_plans(machine, problem, {.budget = budget, .spare = spare}, Listing::EveryFamily);
}

}  // namespace treefold::planner
