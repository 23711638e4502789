#include <numeric>

#include "planner/formats/files.hpp"
#include "tests/planner/formats/rejection.hpp"

namespace treefold::planner {
namespace {

PlanRule rule_with(const Plan& plan) {
  return {.collective = plan.collective, .ranks = plan.ranks, .plan = plan};
}

TEST(LargePlanFile, ThousandsOfTreesAreProvedOneByOne) {
  Forest forest;
  for (Rank tree = 0; tree < 20'000; ++tree) forest.up.push_back({{tree % 2, 1 - tree % 2}});
  PlanSet plans{{rule_with({.ranks = 2, .shape = forest})}};
  EXPECT_EQ(parse_plans(to_text(plans), "f"), plans);
}

// Proved one by one, these would be over the limit.
TEST(LargePlanFile, RulesShareAProof) {
  PlanSet plans;
  for (Rank ranks = 1000; ranks < 4000; ++ranks) {
    plans.rules.push_back(rule_with({.collective = Collective::ReduceScatter,
                                     .ranks = ranks,
                                     .segment = Bytes(ranks),
                                     .shape = Pairwise{}}));
  }
  EXPECT_EQ(parse_plans(to_text(plans), "f"), plans);
}

TEST(LargePlanFile, APlanThatDiffersOnlyInItsClaimHasItsOwnProof) {
  Plan plan{.collective = Collective::Reduce, .ranks = 3, .shape = Forest{{{{2, 0}, {1, 0}}}}};
  PlanSet plans{{rule_with(plan)}};
  plan.ordered = true;
  plans.rules.push_back(rule_with(plan));
  EXPECT_THAT([&] { parse_plans(to_text(plans), "f"); }, is_rejected_with("rules[1].plan: the plan fails"));
}

TEST(LargePlanFile, TooManyLongProofsAreRefusedBeforeAny) {
  Levels levels{.order = std::vector<Rank>(512), .levels = {{Level::Mode::Scatter, {512}}}};
  std::iota(levels.order.begin(), levels.order.end(), 0);
  PlanSet plans;
  while (plans.rules.size() < 40) {
    std::ranges::next_permutation(levels.order);
    plans.rules.push_back(rule_with({.ranks = 512, .shape = levels}));
  }
  EXPECT_THAT([&] { parse_plans(to_text(plans), "f"); }, is_rejected_with("messages to prove, the limit"));
}

}  // namespace
}  // namespace treefold::planner
