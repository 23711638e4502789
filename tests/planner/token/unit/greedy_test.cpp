#include "tests/planner/token/unit/support.hpp"

namespace treefold::token {
namespace {

TEST(Greedy, AveragesWithin5PercentOfExactInBothRegimes) {
  constexpr int kGraphs = 50;
  for (const Costs costs : kTestCosts) {
    Random random(Seed{3});
    double ratios = 0;
    for (int i = 0; i < kGraphs; ++i) {
      const Graph graph = some_graph(5, 8, random);
      ratios += static_cast<double>(length_by("greedy", graph, costs)) /
                static_cast<double>(length_by("exact", graph, costs));
    }
    EXPECT_LE(ratios / kGraphs, 1.05) << costs;
  }
}

TEST(Greedy, RelaysAlongALongLine) {
  // A tree would pay for a combine at each of the 200 hops.
  EXPECT_LE(length_by("greedy", generate_graph("line:401"), {1, 1}), 210);
}

TEST(Greedy, SpreadsAHubsCombinesOverItsLeaves) {
  EXPECT_LE(length_by("greedy", generate_graph("star:300"), {1000, 1}), 11'000);
}

TEST(Greedy, IsValidAtExtremeCosts) {
  Random random(Seed{4});
  for (const Costs costs : {Costs{kMaxCost, 1}, {1, kMaxCost}, {kMaxCost, kMaxCost - 1}}) {
    for (int i = 0; i < 3; ++i) {
      const ScheduleFile result = solve(some_graph(9, 14, random), costs, "greedy");
      EXPECT_GE(result.schedule.length(), result.lower_bound);
    }
  }
}

TEST(Greedy, RepeatsForASeed) {
  const Graph graph = generate_graph("grid:3x5");
  EXPECT_EQ(solve(graph, {3, 1}, "greedy", Seed{7}), solve(graph, {3, 1}, "greedy", Seed{7}));
}

}  // namespace
}  // namespace treefold::token
