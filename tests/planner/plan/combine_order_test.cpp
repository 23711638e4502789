#include "planner/plan/combine_order.hpp"

#include <gtest/gtest.h>

#include <bit>
#include <set>

#include "planner/algorithms/expand.hpp"
#include "planner/algorithms/optimal_tree.hpp"
#include "planner/choose/choose.hpp"
#include "planner/formats/describe.hpp"
#include "planner/predict/predict.hpp"
#include "planner/verify/verify.hpp"
#include "tests/planner/machines.hpp"

namespace treefold::planner::testing {
namespace {

std::string in_brackets(const CombineOrder& order, CombineOrder::Subtree subtree) {
  if (subtree.size() == 1) return std::to_string(order.ranks()[subtree.first]);
  const auto [left, right] = order.halves(subtree);
  return "(" + in_brackets(order, left) + " " + in_brackets(order, right) + ")";
}

// A letter for each rank's host.
Machine unmeasured_on(std::string_view hosts) {
  std::vector<Placement> placements;
  for (const char host : hosts) placements.push_back({std::string(1, host)});
  return Machine::unmeasured(placements);
}

// Hosts that have nothing to do with a measured machine's, so that no message fits the order.
Machine unmeasured_at_random(Dice& dice, Rank ranks) {
  std::string hosts;
  const int kinds = dice.between(1, 26);
  for (Rank rank = 0; rank < ranks; ++rank) hosts += static_cast<char>('a' + dice.between(1, kinds));
  return unmeasured_on(hosts);
}

std::int32_t widest_message(const Plan& plan, Rank root) {
  std::int32_t widest = 1;
  for (const Program& program : expand_all(plan, root)) {
    for (const Step& step : program.steps) widest = std::max(widest, step.width);
  }
  return widest;
}

TEST(CombineOrder, HalvesEachHostAndThenTheHosts) {
  const auto order_on = [](std::string_view hosts, bool commutative) {
    const auto order = combine_order(unmeasured_on(hosts), commutative);
    return in_brackets(*order, order->whole());
  };
  EXPECT_EQ(order_on("abcde", true), "((0 1) (2 (3 4)))");
  EXPECT_EQ(order_on("abaab", true), "((0 (2 3)) (1 4))");
  EXPECT_EQ(order_on("abaab", false), "((0 1) ((2 3) 4))");
  EXPECT_EQ(order_on("a", true), "0");
}

// Only results that are made of every rank's input have one order.
Problem random_reduction(Dice& dice, Rank ranks) {
  while (true) {
    Problem problem = random_problem(dice, ranks);
    if (is_reduction(problem.collective) && !is_scan(problem.collective)) return problem;
  }
}

TEST(CombineOrder, AnyPlansMessagesCanKeepIt) {
  std::int32_t widest = 1;
  for (unsigned seed = 0; seed < 60; ++seed) {
    Dice dice(seed);
    const Machine machine = random_machine(dice);
    const Problem problem = random_reduction(dice, machine.ranks());
    const auto order = combine_order(unmeasured_at_random(dice, machine.ranks()), problem.op.commutative);
    for (const std::string_view name : algorithm_names()) {
      Plan plan = choose(machine, problem, {std::string(name)}).plan;
      plan.order = order;
      ASSERT_EQ(find_fault(plan), std::nullopt) << "seed " << seed << ": " << describe(plan);
      widest = std::max(widest, widest_message(plan, problem.root));
    }
  }
  EXPECT_GT(widest, 8);
}

TEST(CombineOrder, TheVerifierRejectsAnother) {
  const Machine machine = unmeasured_on("abcde");
  const Plan plan = choose(machine, {.order = combine_order(machine, true)}).plan;
  const auto other = combine_order(unmeasured_on("abaab"), true);
  EXPECT_EQ(find_fault(expand_all(plan, 0), {.order = other.get()}),
            "the result on rank 0 does not keep the order of combines");
}

TEST(CombineOrder, AGuessedNetworkCarriesNoBundles) {
  for (unsigned seed = 0; seed < 200; ++seed) {
    Dice dice(seed);
    const Machine machine = unmeasured_at_random(dice, dice.between(2, 70));
    Problem problem = random_reduction(dice, machine.ranks());
    problem.order = combine_order(machine, problem.op.commutative);
    const Plan plan = choose(machine, problem).plan;
    ASSERT_EQ(plan.order, problem.order);
    ASSERT_EQ(find_fault(expand_all(plan, problem.root),
                         {plan.collective, problem.root, plan.ordered, false, plan.order.get()}),
              std::nullopt)
        << "seed " << seed << ": " << describe(plan);
    ASSERT_EQ(widest_message(plan, problem.root), 1) << "seed " << seed << ": " << describe(plan);
  }
}

TEST(CombineOrder, CostsAShortSumOnScatteredRacksLittle) {
  for (unsigned seed = 0; seed < 6; ++seed) {
    Dice dice(seed);
    const Profile profile = racks({dice.between(5, 14), dice.between(5, 14), dice.between(5, 14)});
    std::vector<Placement> placements = placements_on(profile);
    dice.shuffle(placements);
    const Machine machine(profile, placements);
    Problem problem{.collective = seed % 2 == 0 ? Collective::Allreduce : Collective::Reduce, .count = 4};
    const Seconds in_any_order = choose(machine, problem).time;
    problem.order = combine_order(Machine::unmeasured(placements), true);
    EXPECT_LT(choose(machine, problem).time / in_any_order, 1.05) << "seed " << seed;
  }
}

TEST(CombineOrder, ACostlyOperatorComesNearThePapersOptimum) {
  for (const Rank ranks : {7, 64, 100}) {
    for (const Seconds t_c : {0.1us, 1.0us, 5.0us, 50.0us}) {
      const Machine machine = Machine::uniform(ranks, t_c, 5us);
      const Problem problem{.collective = Collective::Reduce, .order = combine_order(machine, true)};
      const Seconds time = predict(machine, choose(machine, problem).plan, problem);
      const Seconds optimum = optimal_tree<Seconds>(ranks, t_c, 5us).length;
      EXPECT_GE(time / optimum, 0.999) << ranks << " ranks, t_c " << t_c.count();
      EXPECT_LE(time / optimum, 1.3) << ranks << " ranks, t_c " << t_c.count();
      EXPECT_LE(time / ((t_c + 5us) * std::bit_width(ranks - 1U)), 1.001);
    }
  }
}

}  // namespace
}  // namespace treefold::planner::testing
