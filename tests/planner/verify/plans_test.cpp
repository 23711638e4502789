#include <gmock/gmock.h>

#include <random>
#include <set>

#include "planner/algorithms/expand.hpp"
#include "planner/choose/choose.hpp"
#include "planner/formats/describe.hpp"
#include "planner/formats/files.hpp"
#include "planner/verify/verify.hpp"

namespace treefold::planner {
namespace {

using Random = std::mt19937;

std::size_t below(Random& random, std::size_t bound) { return random() % bound; }

std::string fault_of(const Plan& plan) { return find_fault(plan).value_or("none"); }

Plan plan_of_four(decltype(Plan::shape) shape) { return {.ranks = 4, .shape = std::move(shape)}; }

TEST(VerifyPlans, RejectsBrokenShapes) {
  using testing::HasSubstr;
  constexpr auto kScatter = Level::Mode::Scatter;
  const Tree chain{{3, 2}, {2, 1}, {1, 0}};
  const std::vector<Rank> order{0, 1, 2, 3};
  EXPECT_EQ(fault_of(plan_of_four(Forest{{chain}})), "none");
  EXPECT_THAT(fault_of(plan_of_four(Forest{})), HasSubstr("needs a tree"));
  EXPECT_THAT(fault_of(plan_of_four(Forest{{{{1, 0}, {2, 0}}}})), HasSubstr("has 2 edges"));
  EXPECT_THAT(fault_of(plan_of_four(Forest{{{{1, 0}, {1, 2}, {3, 0}}}})),
              HasSubstr("rank 1 has two parents"));
  EXPECT_THAT(fault_of(plan_of_four(Forest{{{{1, 0}, {2, 3}, {3, 2}}}})), HasSubstr("its own ancestor"));
  EXPECT_THAT(fault_of(plan_of_four(Forest{{{{1, 0}, {2, 0}, {3, -1}}}})), HasSubstr("no rank -1"));
  EXPECT_THAT(fault_of(plan_of_four(Forest{{chain}, {{{0, 1}, {2, 1}, {3, 1}}}})),
              HasSubstr("does not start"));
  EXPECT_THAT(fault_of(plan_of_four(Levels{{0, 1, 1, 3}, {}, {{kScatter, {4}}}})), HasSubstr("order twice"));
  EXPECT_THAT(fault_of(plan_of_four(Levels{order, {0, 0, 0, 0}, {{kScatter, {4}}}})), HasSubstr("positive"));
  EXPECT_THAT(fault_of(plan_of_four(Levels{order, {}, {{kScatter, {2, 2}}}})),
              HasSubstr("end with 2 groups"));
  EXPECT_THAT(fault_of(plan_of_four(Levels{order, {}, {{kScatter, {2, 2}}, {kScatter, {3, 1}}}})),
              HasSubstr("not made of whole groups"));
  EXPECT_THAT(fault_of(plan_of_four(Pairwise{})), HasSubstr("only reduce_scatter"));
  EXPECT_THAT(fault_of(plan_of_four(Relay{{{0, 1}, {1}, {1}, {1}}})), HasSubstr("two tokens"));
}

TEST(VerifyPlans, RejectsAFalseClaimOfRankOrder) {
  Plan plan = plan_of_four(Forest{{{{2, 0}, {3, 1}, {1, 0}}}});
  EXPECT_EQ(fault_of(plan), "none");
  plan.ordered = true;
  EXPECT_THAT(fault_of(plan), testing::HasSubstr("not in rank order"));
}

// Uneven racks of uneven hosts, with ranks scattered over them.
Machine random_machine(Random& random, Rank ranks) {
  Profile profile{.groups = {{}}};
  for (std::size_t racks = below(random, 4); racks > 0; --racks) {
    profile.groups.push_back({below(random, profile.groups.size()), {Seconds(5e-6), 1e9}});
  }
  for (std::size_t hosts = 1 + below(random, ranks); hosts > 0; --hosts) {
    profile.hosts.push_back({std::to_string(hosts),
                             below(random, profile.groups.size()),
                             {Seconds(1e-6), below(random, 5) == 0 ? 1e8 : 1e9},
                             below(random, 5) == 0 ? 8. : 1.});
  }
  std::vector<Placement> placements = placements_on(profile, ranks);
  if (below(random, 2) == 0) std::shuffle(placements.begin(), placements.end(), random);
  return {profile, placements};
}

Problem random_problem(Random& random, Rank ranks) {
  Problem problem{.collective = static_cast<Collective>(below(random, kCollectives.size())),
                  .count = 1 + below(random, std::size_t{1} << below(random, 22)),
                  .op = {.predefined = below(random, 2) == 0}};
  if (has_root(problem.collective)) problem.root = static_cast<Rank>(below(random, ranks));
  if (problem.op.predefined || !is_reduction(problem.collective)) return problem;
  problem.op.commutative = below(random, 2) == 0;
  if (below(random, 2) == 0) problem.op.cost_by_rank.assign(ranks, {Seconds(1e-6 * below(random, 50))});
  return problem;
}

TEST(VerifyPlans, ProvesEveryCandidateOfEveryAlgorithmAndSavesIt) {
  std::set<std::string, std::less<>> families;
  for (unsigned seed = 0; seed < 240; ++seed) {
    Random random(seed);
    const auto ranks = static_cast<Rank>(1 + below(random, seed % 4 == 0 ? 48 : 10));
    const Problem problem = random_problem(random, ranks);
    for (const auto& [plan, time, estimate, effort] : shortlist(random_machine(random, ranks), problem)) {
      const PlanSet saved{{{.collective = problem.collective, .ranks = ranks, .plan = plan}}};
      ASSERT_EQ(fault_of(plan), "none") << "seed " << seed << ": " << to_text(saved);
      ASSERT_TRUE(plan.ordered || problem.op.commutative) << "seed " << seed << ": " << describe(plan);
      ASSERT_EQ(parse_accepted_plans(to_text(saved), "saved"), saved) << "seed " << seed;
      families.insert(plan.algorithm);
    }
  }
  for (const std::string_view name : algorithm_names()) EXPECT_TRUE(families.contains(name)) << name;
}

// Each of these changes makes a real reduction wrong, whatever the algorithm.
bool damage(Step& step, Rank ranks, Random& random) {
  const bool combines = step.action == Action::Fold || step.action == Action::Combine;
  switch (below(random, 4)) {
    case 0: return combines && (std::swap(step.left, step.right), true);
    case 1: return combines && (step.left = step.right, true);
    case 2: return step.peer >= 0 && (step.peer = (step.peer + 1) % ranks, true);
    default: return step.action == Action::Fold && (step.action = Action::Receive, true);
  }
}

TEST(VerifyPlans, FindsOneDamagedStepAnywhere) {
  int damaged = 0;
  int harmless = 0;
  for (unsigned seed = 0; seed < 40; ++seed) {
    Random random(seed);
    const auto ranks = static_cast<Rank>(2 + below(random, 11));
    Problem problem = random_problem(random, ranks);
    problem.op = {.predefined = false, .commutative = false};
    if (!has_data(problem.collective)) continue;  // a barrier has no order to lose
    for (const auto& [plan, time, estimate, effort] : shortlist(random_machine(random, ranks), problem)) {
      for (int attempt = 0; attempt < 20; ++attempt) {
        std::vector<Program> programs = expand_all(plan, problem.root);
        std::vector<Step>& steps = programs[below(random, ranks)].steps;
        if (!damage(steps[below(random, steps.size())], ranks, random)) continue;
        const bool found = find_fault(programs, {plan.collective, problem.root, true}).has_value();
        // A scan makes some totals that no result needs.
        ASSERT_TRUE(found || is_scan(plan.collective)) << "seed " << seed << ": " << describe(plan);
        ++(found ? damaged : harmless);
      }
    }
  }
  EXPECT_GT(damaged, 200);
  EXPECT_LT(harmless, damaged / 20);
}

}  // namespace
}  // namespace treefold::planner
