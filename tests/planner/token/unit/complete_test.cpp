#include <bit>

#include "tests/planner/token/unit/support.hpp"

namespace treefold::token {
namespace {

// The least R with N(R) >= nodes.
Rounds by_recurrence(std::int64_t nodes, Costs costs) {
  std::vector<std::int64_t> size(costs.combine + costs.send, 1);
  while (size.back() < nodes) {
    size.push_back(size[size.size() - costs.combine] + size[size.size() - costs.combine - costs.send]);
  }
  return std::ranges::lower_bound(size, nodes) - size.begin();
}

TEST(Optimal, EqualsTheRecurrenceAndItsBound) {
  for (const Costs costs : kTestCosts) {
    for (Node nodes = 1; nodes <= 200; ++nodes) {
      const ScheduleFile result = solve(Graph::complete(nodes), costs, "optimal");
      EXPECT_EQ(result.schedule.length(), by_recurrence(nodes, costs)) << nodes << " nodes, " << costs;
      EXPECT_EQ(result.lower_bound, result.schedule.length());
    }
  }
}

TEST(Optimal, FitsExactly65NodesIn16Rounds) {
  EXPECT_EQ(length_by("optimal", Graph::complete(65), {2, 1}), 16);
  EXPECT_EQ(length_by("optimal", Graph::complete(66), {2, 1}), 17);
}

TEST(Optimal, TakesHugeCosts) {
  EXPECT_EQ(length_by("optimal", Graph::complete(1024), {kMaxCost / 10, kMaxCost}), 47 * (kMaxCost / 10));
}

TEST(Optimal, EqualsExactOnSmallCompleteGraphs) {
  for (const Costs costs : kTestCosts) {
    for (Node nodes = 1; nodes <= 9; ++nodes) {
      const Graph graph = Graph::complete(nodes);
      EXPECT_EQ(length_by("exact", graph, costs), length_by("optimal", graph, costs))
          << nodes << ", " << costs;
    }
  }
}

TEST(Baselines, TakeTheirKnownTimesOnFullTrees) {
  for (const Costs costs : kTestCosts) {
    const Rounds step = costs.combine + costs.send;
    for (int depth = 1; depth <= 7; ++depth) {
      EXPECT_EQ(length_by("binomial", Graph::complete(1 << depth), costs), depth * step);
      // The root receives two tokens a step and, in lock step, combines one.
      const Graph graph = Graph::complete((2 << depth) - 1);
      EXPECT_EQ(length_by("binary", graph, costs), depth * (step + costs.combine));
      EXPECT_EQ(length_by("binary-pipelined", graph, costs),
                std::max(depth * step + costs.combine, costs.send + 2 * costs.combine * depth));
    }
  }
}

TEST(Baselines, AreValidAndOrderedAtEverySize) {
  for (const Costs costs : kTestCosts) {
    for (Node nodes = 1; nodes <= 70; ++nodes) {
      const Graph graph = Graph::complete(nodes);
      EXPECT_LE(length_by("optimal", graph, costs), length_by("binary-pipelined", graph, costs));
      EXPECT_LE(length_by("binary-pipelined", graph, costs), length_by("binary", graph, costs));
      EXPECT_LE(length_by("binomial", graph, costs),
                std::bit_width(nodes - 1U) * (costs.combine + costs.send));
    }
  }
}

}  // namespace
}  // namespace treefold::token
