#include "planner/algorithms/expand.hpp"

#include <gtest/gtest.h>

#include <numeric>

#include "planner/algorithms/binomial_tree.hpp"
#include "planner/formats/describe.hpp"
#include "planner/verify/verify.hpp"
#include "tests/planner/machines.hpp"

namespace treefold::planner::testing {
namespace {

Plan random_frame(Dice& dice) {
  const Rank ranks = dice.between(2, 20);
  using enum Collective;
  const Collective collective = std::array{Reduce, Allreduce, Scan, Exscan, Bcast}.at(dice.between(0, 4));
  return {.algorithm = "test",
          .collective = collective,
          .ranks = ranks,
          .root = dice.between(0, ranks - 1),
          .ordered = dice.one_in(2) || is_scan(collective),
          .segment = 64,
          .window = dice.between(0, 2)};
}

std::vector<Rank> order_for(const Plan& plan, Dice& dice) {
  std::vector<Rank> order(plan.ranks);
  std::iota(order.begin(), order.end(), 0);
  if (!plan.ordered) dice.shuffle(order);
  return order;
}

Levels random_levels(const Plan& plan, Dice& dice) {
  Levels levels{.order = order_for(plan, dice)};
  if (dice.one_in(2)) {
    for (Rank rank = 0; rank < plan.ranks; ++rank) levels.weights.push_back(dice.between(0, 3));
    levels.weights[0] = 1;
  }
  auto mode = Level::Mode::Scatter;
  for (std::vector<Rank> sizes(plan.ranks, 1); sizes.size() > 1;) {
    std::vector<Rank> merged;
    for (const Rank size : sizes) {
      if (merged.empty() || dice.one_in(3)) merged.push_back(0);
      merged.back() += size;
    }
    sizes = merged;
    if (dice.one_in(3)) mode = Level::Mode::Exchange;
    levels.levels.push_back(
        {mode, sizes, mode == Level::Mode::Scatter && dice.one_in(3) ? dice.between(1, 4) : 0});
  }
  return levels;
}

TEST(Expand, LevelsOfAnySizesWeightsAndOwnersAreProved) {
  for (unsigned seed = 0; seed < 1200; ++seed) {
    Dice dice(seed);
    Plan plan = random_frame(dice);
    plan.shape = random_levels(plan, dice);
    ASSERT_EQ(find_fault(plan), std::nullopt) << "seed " << seed << ": " << describe(plan);
  }
}

TEST(Expand, LevelsThatStartWithARingAreProvedInAnyOrderOfCombines) {
  for (unsigned seed = 0; seed < 400; ++seed) {
    Dice dice(seed);
    Plan plan = random_frame(dice);
    plan.collective = dice.one_in(2) ? Collective::Reduce : Collective::Allreduce;
    plan.window = 0;
    if (plan.ordered) plan.order = std::make_shared<const CombineOrder>(plan.ranks);
    Levels& levels = plan.shape.emplace<Levels>(random_levels(plan, dice));
    levels.weights.clear();
    levels.levels.front() = {Level::Mode::Scatter, levels.levels.front().group_sizes};
    levels.ring = true;
    ASSERT_EQ(find_fault(plan), std::nullopt) << "seed " << seed << ": " << describe(plan);
  }
}

TEST(Expand, ForestsAreProved) {
  for (unsigned seed = 0; seed < 600; ++seed) {
    Dice dice(seed);
    Plan plan = random_frame(dice);
    Forest& forest = plan.shape.emplace<Forest>();
    const bool reduces = has_root(plan.collective);
    for (int trees = is_scan(plan.collective) ? 1 : dice.between(1, 3); trees > 0; --trees) {
      const Rank root = reduces ? plan.root : dice.between(0, plan.ranks - 1);
      forest.up.push_back(binomial_tree(order_for(plan, dice), root));
      if (synchronises(plan.collective) && seed % 2 == 0)
        forest.down.push_back(binomial_tree(order_for(plan, dice), root));
    }
    ASSERT_EQ(find_fault(plan), std::nullopt) << "seed " << seed << ": " << describe(plan);
  }
}

TEST(Expand, AScanOnATreeOutOfRankOrderIsRefuted) {
  const Plan plan{.collective = Collective::Scan, .ranks = 3, .shape = Forest{{{{0, 2}, {2, 1}}}}};
  EXPECT_NE(find_fault(plan), std::nullopt);
}

TEST(Expand, OneRankGetsTheSameStepsAloneAsAmongAll) {
  Dice dice(1);
  Plan plan = random_frame(dice);
  plan.shape = random_levels(plan, dice);
  const std::vector<Program> programs = expand_all(plan, 1);
  for (Rank rank = 0; rank < plan.ranks; ++rank) EXPECT_EQ(programs[rank], expand(plan, {rank, 1})) << rank;
}

}  // namespace
}  // namespace treefold::planner::testing
