#include "planner/algorithms/expand.hpp"
#include "planner/formats/files.hpp"
#include "planner/token/model/plans.hpp"
#include "planner/verify/verify.hpp"
#include "tests/planner/token/unit/support.hpp"

namespace treefold::token {
namespace {

// Tokens wander at random, the last one too, so nodes relay, revisit and send while they hold several.
Schedule aimless_schedule(const Graph& graph, Costs costs, Random& random) {
  std::vector<Node> tokens(graph.nodes(), 1);
  std::vector<Move> moves;
  for (Node left = graph.nodes(); left > 1 || random.chance(0.8);) {
    const Node node = random.below(graph.nodes());
    if (tokens[node] == 0) continue;
    if (tokens[node]-- > 1 && random.chance(0.6)) {
      moves.push_back({node});
      --left;
    } else {
      moves.push_back({node, random.pick(graph.neighbours(node))});
      ++tokens[moves.back().to];
    }
  }
  return earliest_schedule(graph.nodes(), costs, moves);
}

void expect_sound_plans(const Graph& graph, const Schedule& schedule) {
  for (const planner::PlanRule& rule : to_plans(schedule).rules) {
    planner::Plan plan = rule.plan.value_or(planner::Plan{});
    for (plan.root = 0; plan.root < graph.nodes(); ++plan.root) {
      ASSERT_EQ(planner::find_fault(plan), std::nullopt);
      for (Node node = 0; node < graph.nodes(); ++node) {
        for (const planner::Step& step : planner::expand(plan, {node, plan.root}).steps) {
          EXPECT_TRUE(step.peer == -1 || graph.joins(node, step.peer));
        }
      }
    }
  }
}

TEST(RelayPlans, OfAnyScheduleAreProvedAndKeepToTheEdgesForEveryRoot) {
  Random random(Seed{9});
  expect_sound_plans(Graph::complete(1), {});
  for (const Costs costs : kTestCosts) {
    for (int i = 0; i < 8; ++i) {
      const Graph graph = some_graph(2, 8, random);
      expect_sound_plans(graph, aimless_schedule(graph, costs, random));
      expect_sound_plans(graph, solve(graph, costs, "best").schedule);
    }
    expect_sound_plans(Graph::complete(15), solve(Graph::complete(15), costs, "binary").schedule);
  }
}

TEST(RelayPlans, SurviveSaving) {
  const planner::PlanSet plans = to_plans(solve(generate_graph("star:7"), {9, 1}, "exact").schedule);
  EXPECT_EQ(planner::parse_plans(planner::to_text(plans), "file"), plans);
}

TEST(RelayPlans, WithImpossibleMovesAreRejected) {
  const auto fault = [](std::vector<Move> moves) {
    return planner::find_fault({.algorithm = "relay", .ranks = 3, .shape = planner::Relay{std::move(moves)}})
        .value_or("none");
  };
  EXPECT_EQ(fault({{0, 1}, {2, 1}, {1}, {1}}), "none");
  EXPECT_THAT(fault({{0, 1}, {1}}), testing::HasSubstr("3 ranks need 2"));
  EXPECT_THAT(fault({{0, 1}, {0, 1}, {1}, {1}}), testing::HasSubstr("move 1: rank 0 has no token"));
  EXPECT_THAT(fault({{0, 1}, {1}, {1}, {2, 1}}), testing::HasSubstr("move 2: rank 1 lacks two tokens"));
  EXPECT_THAT(fault({{0, 3}, {1}, {1}}), testing::HasSubstr("outside 0 to 2"));
  EXPECT_THAT(fault({{0, 0}, {1}, {1}}), testing::HasSubstr("sends to itself"));
}

}  // namespace
}  // namespace treefold::token
