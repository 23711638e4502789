#include <gtest/gtest.h>

#include <set>

#include "planner/algorithms/expand.hpp"
#include "planner/choose/choose.hpp"
#include "planner/formats/describe.hpp"
#include "planner/verify/verify.hpp"
#include "tests/planner/machines.hpp"

namespace treefold::planner::testing {
namespace {

// Equal hosts or unequal ones, with their ranks in blocks, dealt in turn or shuffled.
Machine random_unmeasured_machine(Dice& dice) {
  const int hosts = dice.between(1, 6);
  const int ranks = dice.one_in(2) ? hosts * dice.between(1, 16) : dice.between(1, 60);
  const bool in_turn = dice.one_in(4);
  std::vector<Placement> placements;
  for (int rank = 0; rank < ranks; ++rank) {
    placements.push_back({.host = std::to_string(in_turn ? rank % hosts : rank * hosts / ranks),
                          .package = rank / 8 % 2,
                          .cache = rank / 4});
  }
  if (dice.one_in(4)) dice.shuffle(placements);
  return Machine::unmeasured(placements, static_cast<NetworkClass>(dice.between(0, 3)),
                             dice.one_in(3) ? WithinHost::Mpi : WithinHost::SharedMemory);
}

TEST(AnyPlacement, EveryPlanKeepsTheOrderOfItsNumberOfRanks) {
  const std::vector<std::string_view> names = algorithm_names();
  std::set<std::string> chosen;
  for (unsigned seed = 0; seed < 1200; ++seed) {
    Dice dice(seed);
    const Machine machine = dice.one_in(3) ? random_machine(dice) : random_unmeasured_machine(dice);
    Problem problem = random_problem(dice, machine.ranks());
    if (!is_reduction(problem.collective)) continue;
    problem.order = combine_order(machine.ranks());
    problem.can_bundle = !dice.one_in(4);
    const std::string forced(dice.one_in(3) ? names.at(seed % names.size()) : "");
    const Plan plan = choose(machine, problem, {forced}).plan;
    SCOPED_TRACE("seed " + std::to_string(seed) + ": " + describe(plan));
    chosen.insert(plan.algorithm);

    const bool in_place = dice.one_in(2) && !has_blocks(plan.collective);
    const std::vector<Program> programs = expand_all(plan, problem.root, in_place);
    ASSERT_EQ(find_fault(programs, {plan.collective, problem.root, true, in_place, problem.order.get()}),
              std::nullopt);
    for (const Program& program : programs) {
      for (const Step& step : program.steps) ASSERT_TRUE(problem.can_bundle || step.width == 1);
    }
  }
  EXPECT_GE(chosen.size(), 6);
}

TEST(AnyPlacement, TheVerifierRejectsAScanInAnotherOrder) {
  const Plan chain = choose(Machine::uniform(6, 1us, 1us), {Collective::Scan}, {"chain"}).plan;
  EXPECT_EQ(
      find_fault(expand_all(chain, 0), {.collective = Collective::Scan, .order = combine_order(6).get()}),
      "the result on rank 4 does not keep the order of combines");
}

}  // namespace
}  // namespace treefold::planner::testing
