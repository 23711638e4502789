#include "planner/choose/choose.hpp"

#include <gtest/gtest.h>

#include <set>

#include "planner/algorithms/expand.hpp"
#include "planner/algorithms/optimal_tree.hpp"
#include "planner/formats/describe.hpp"
#include "planner/predict/predict.hpp"
#include "planner/verify/verify.hpp"
#include "tests/planner/machines.hpp"

namespace treefold::planner::testing {
namespace {

constexpr Bytes kMiB = 1 << 20;

Bytes scratch_bytes(const Plan& plan, const Problem& problem) {
  const bool by_block = plan.collective == Collective::ReduceScatter;
  const Bytes whole = problem.bytes() / (by_block ? plan.ranks : 1);
  const auto segment = static_cast<double>(plan.segment == 0 ? whole : std::min(plan.segment, whole));
  double most = 0;
  for (const Program& program : expand_all(plan, problem.root)) {
    double parts = 0;
    for (const auto& [slice, place] : program.scratch) parts += static_cast<double>(slice.end - slice.begin);
    most = std::max(
        most, segment * parts / static_cast<double>(by_block ? 1 : program.parts) * program.scratch_copies);
  }
  return static_cast<Bytes>(most);
}

TEST(Choose, EveryFamilyGivesProvedPlansOnRandomMachines) {
  for (unsigned seed = 0; seed < 140; ++seed) {
    Dice dice(seed);
    const Machine machine = random_machine(dice);
    const Problem problem = random_problem(dice, machine.ranks());
    for (const std::string_view name : algorithm_names()) {
      const Plan plan = choose(machine, problem, {std::string(name)}).plan;
      ASSERT_EQ(find_fault(plan), std::nullopt) << "seed " << seed << ": " << describe(plan);
      ASSERT_TRUE(plan.ordered || problem.op.commutative) << "seed " << seed << ": " << describe(plan);
    }
  }
}

TEST(Choose, NoCandidateBeatsTheLowerBound) {
  for (unsigned seed = 100; seed < 200; ++seed) {
    Dice dice(seed);
    const Machine machine = random_machine(dice);
    const Problem problem = random_problem(dice, machine.ranks());
    const Plan plan = choose(machine, problem).plan;
    EXPECT_GE(predict(machine, plan, problem) * 1.0001, lower_bound(machine, problem)) << "seed " << seed;
  }
}

TEST(Choose, ScratchStaysBoundedWhateverTheSize) {
  for (unsigned seed = 0; seed < 300; ++seed) {
    Dice dice(seed);
    const Machine machine = random_machine(dice);
    Problem problem = random_problem(dice, machine.ranks());
    if (has_data(problem.collective)) problem.count = std::size_t{1} << dice.between(17, 32);
    const Plan plan = choose(machine, problem).plan;
    EXPECT_LE(scratch_bytes(plan, problem), 4 * kMiB) << "seed " << seed << ": " << describe(plan);
  }
}

TEST(Choose, ReachesThePapersOptimumInRankOrderAndNotAtEveryRoot) {
  for (const Rank ranks : {2, 7, 64, 100}) {
    for (const Seconds t_c : {0.3us, 2.0us, 50.0us}) {
      const Machine machine = Machine::uniform(ranks, t_c, 5us);
      const Seconds optimum = optimal_tree<Seconds>(ranks, t_c, 5us).length;
      for (Rank root = 0; root < ranks; root += 1 + ranks / 7) {
        const Problem problem{
            .collective = Collective::Reduce, .root = root, .op = {.commutative = root % 2 == 0}};
        const Plan plan = choose(machine, problem).plan;
        EXPECT_NEAR(predict(machine, plan, problem) / optimum, 1, 1e-9) << ranks << " ranks, root " << root;
        EXPECT_EQ(find_fault(plan), std::nullopt);
      }
    }
  }
}

TEST(Choose, AnUnknownOperatorDoesNotLoseToBinomialAtAnyCost) {
  for (unsigned seed = 0; seed < 100; ++seed) {
    Dice dice(seed);
    const Machine machine =
        one_rank_a_host(racks({dice.between(1, 20), dice.between(1, 20), dice.between(1, 9)}));
    Problem problem{.collective = dice.one_in(2) ? Collective::Reduce : Collective::Allreduce,
                    .count = std::size_t{1} << dice.between(0, 14),
                    .root = dice.between(0, machine.ranks() - 1),
                    .op = {.predefined = false, .commutative = dice.one_in(2)}};
    const Plan plan = choose(machine, problem).plan;
    const Plan binomial = choose(machine, problem, {"binomial"}).plan;
    for (const OperatorCost cost :
         {OperatorCost{}, {10us, {}}, {100us, {}}, {1s, {}}, {{}, 1ns}, {{}, 1ms}}) {
      problem.op.cost_by_rank.assign(machine.ranks(), cost);
      EXPECT_LE(predict(machine, plan, problem) / predict(machine, binomial, problem), 1.02)
          << "seed " << seed << ": " << describe(plan) << " at " << cost.per_call.count();
    }
  }
}

TEST(Choose, ScatteredRanksCostNoMoreThanRanksInOrder) {
  const Profile profile = racks({7, 12, 10});
  std::vector<Placement> placements = placements_on(profile);
  const Machine in_order(profile, placements);
  Dice(3).shuffle(placements);
  const Machine scattered(profile, placements);
  for (const std::size_t count : {1, 1 << 10, 1 << 17}) {
    EXPECT_LE(choose(scattered, {.count = count}).time / choose(in_order, {.count = count}).time, 1.05)
        << count;
  }
}

TEST(Choose, ATreeSplitsDistantRacksToFinishSooner) {
  // Whole racks take 16 us, then 35 us to cross and 3 us to be received.
  const Machine machine = one_rank_a_host(racks({24, 24, 24, 24}));
  const Problem problem{.collective = Collective::Reduce, .count = 32};
  EXPECT_LT(predict(machine, choose(machine, problem).plan, problem), 52.5us);
}

TEST(Choose, ASlowPortCarriesTheMessageOnlyOnce) {
  Profile profile = racks({8});
  for (Host& host : profile.hosts) host.port = {50us, 25e6};
  profile.hosts[5].port.bytes_per_second = 5e6;
  const Machine machine = one_rank_a_host(profile);
  for (const Collective collective : {Collective::Reduce, Collective::Allreduce}) {
    for (const Rank root : {0, 5}) {
      const Problem problem{.collective = collective, .count = kMiB / 8, .root = root};
      EXPECT_LT(predict(machine, choose(machine, problem).plan, problem).count(), 1.2 * kMiB / 5e6);
    }
  }
}

TEST(Choose, HonoursAForcedFamilyAndSegment) {
  const Machine machine = one_rank_a_host(racks({5, 4}));
  for (const std::string_view name : algorithm_names()) {
    const Collective collective = name == "pairwise" ? Collective::ReduceScatter
                                  : name == "chain"  ? Collective::Scan
                                                     : Collective::Allreduce;
    const Plan plan =
        choose(machine, {.collective = collective, .count = 900}, {std::string(name), 256}).plan;
    EXPECT_EQ(plan.algorithm, name);
    EXPECT_EQ(plan.segment, 256);
  }
}

TEST(Choose, ANarrowBackplaneRulesOutManyMessages) {
  Profile profile = racks({48});
  const Problem problem{.count = 100};
  const Plan wide = choose(one_rank_a_host(profile), problem).plan;
  profile.groups[1].backplane = 2 * profile.hosts[0].port.bytes_per_second;
  const Machine narrow = one_rank_a_host(profile);
  EXPECT_LT(choose(narrow, problem).time, 0.8 * predict(narrow, wide, problem));
}

TEST(Choose, TwoRanksOfAHostExchangeShortMessagesAndScatterLongOnes) {
  const Machine machine = Machine::unmeasured(std::vector<Placement>(2, {"host"}));
  for (const bool predefined : {true, false}) {
    for (std::size_t count = 1; count <= 1 << 22; count *= 4) {
      const Problem problem{.count = count, .op = {.predefined = predefined}};
      EXPECT_EQ(choose(machine, problem).plan.algorithm, count <= 4096 ? "exchange" : "scatter") << count;
      EXPECT_EQ(choose(machine, {Collective::Reduce, count, 8, 1, problem.op}).plan.algorithm, "binomial")
          << count;
    }
  }
}

// Of the best in each family that is in the running: by what factor its estimate misses its replay.
void note_errors(const Machine& machine, const Problem& problem, std::vector<double>& errors) {
  std::set<std::string> families;
  const std::vector<TimedPlan> list = shortlist(machine, problem);
  for (const auto& [plan, time, estimate, effort] : list) {
    if (time > 1.5 * list.front().time || time == Seconds{} || !families.insert(plan.algorithm).second)
      continue;
    const double ratio = estimate / predict(machine, plan, problem);
    errors.push_back(std::max(ratio, 1 / ratio));
  }
}

// Scans and broadcasts borrow the estimate of the reduction whose plan they run, which is looser.
TEST(Estimates, FollowTheReplayOnRandomMachines) {
  std::vector<double> own;
  std::vector<double> borrowed;
  for (unsigned seed = 0; seed < 120; ++seed) {
    Dice dice(seed);
    const Machine machine = random_machine(dice);
    Problem problem = random_problem(dice, machine.ranks());
    problem.count = std::min<std::size_t>(problem.count, 1 << 17);
    note_errors(machine, problem,
                is_scan(problem.collective) || starts_at_root(problem.collective) ? borrowed : own);
  }
  for (const auto& [errors, usual, rare] : {std::tuple(&own, 1.15, 1.5), std::tuple(&borrowed, 1.35, 2.0)}) {
    std::ranges::sort(*errors);
    EXPECT_LT((*errors)[errors->size() / 2], usual);
    EXPECT_LT((*errors)[errors->size() * 9 / 10], rare);
    EXPECT_LT(errors->back(), 2 * rare);
  }
}

// Here a running job chooses by estimates alone.
TEST(Estimates, FollowTheReplayAtThousandsOfRanks) {
  for (unsigned seed = 0; seed < 12; ++seed) {
    Dice dice(seed);
    const int in_a_rack = dice.between(16, 48);
    Profile profile =
        seed % 3 == 0 ? racks({dice.between(2000, 4000)}) : racks(std::vector(2500 / in_a_rack, in_a_rack));
    if (seed % 4 == 1) profile.groups[0].backplane = 100e9;
    const Machine machine = one_rank_a_host(profile);
    const Problem problem{seed % 2 == 0 ? Collective::Reduce : Collective::Allreduce,
                          std::size_t{1} << dice.between(0, 13)};
    const TimedPlan chosen = choose(machine, problem);
    EXPECT_NEAR(chosen.estimate / predict(machine, chosen.plan, problem), 1, 0.35)
        << seed << ": " << describe(chosen.plan);
  }
}

TEST(Shortlist, IsSortedAndHoldsTheChoiceAndBinomial) {
  const Machine machine = one_rank_a_host(racks({9, 9}));
  const Problem problem{.count = 4096};
  const std::vector<TimedPlan> list = shortlist(machine, problem);
  EXPECT_TRUE(std::ranges::is_sorted(list, {}, &TimedPlan::time));
  EXPECT_EQ(
      std::ranges::count(list, choose(machine, problem, {.budget = Budget::Offline}).plan, &TimedPlan::plan),
      1);
  EXPECT_TRUE(std::ranges::any_of(list, [](const TimedPlan& c) { return c.plan.algorithm == "binomial"; }));
}

}  // namespace
}  // namespace treefold::planner::testing
