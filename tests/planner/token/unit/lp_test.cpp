#ifdef TREEFOLD_HAVE_CLP

#include <cmath>
#include <set>

#include "planner/token/lp/pairing.hpp"
#include "tests/planner/token/unit/support.hpp"

namespace treefold::token {
namespace {

void expect_walkable(const Graph& graph, const Path& path) {
  for (std::size_t i = 1; i < path.size(); ++i) EXPECT_TRUE(graph.joins(path[i - 1], path[i]));
  EXPECT_EQ(std::set(path.begin(), path.end()).size(), path.size());
}

TEST(Flow, FindsKnownOptima) {
  const auto congestion = [](const char* family, const std::vector<Node>& holders) {
    return cheapest_flow(generate_graph(family), {}, holders).congestion;
  };
  EXPECT_NEAR(congestion("ring:5", {0, 1, 2, 3, 4}), 2, 1e-6);
  EXPECT_NEAR(congestion("star:5", {0, 1, 2, 3, 4}), 5, 1e-6);
  EXPECT_NEAR(congestion("star:5", {1, 2, 3}), 3, 1e-6);
}

TEST(Flow, TakesLongerPathsOnlyWhenTheyPay) {
  // Holders 1 to 12 are two hops apart through node 0, and pairs of them four apart by private paths.
  std::vector<Link> links;
  std::vector<Node> holders;
  Node nodes = 13;
  for (Node holder = 1; holder <= 12; holder += 2, nodes += 3) {
    holders.insert(holders.end(), {holder, holder + 1});
    links.insert(links.end(), {{0, holder},
                               {0, holder + 1},
                               {holder, nodes},
                               {nodes, nodes + 1},
                               {nodes + 1, nodes + 2},
                               {nodes + 2, holder + 1}});
  }
  const Flow spread = cheapest_flow({nodes, links}, {1, 1}, holders);
  EXPECT_EQ(spread.hop_limit, 4);
  EXPECT_NEAR(spread.congestion, 2, 1e-6);
  const Flow direct = cheapest_flow({nodes, links}, {1, 10}, holders);
  EXPECT_EQ(direct.hop_limit, 2);
  EXPECT_NEAR(direct.congestion, 12, 1e-6);
}

TEST(Flow, IsFeasibleAndPairsAConstantShareOfTheHolders) {
  Random random(Seed{5});
  for (int i = 0; i < 40; ++i) {
    const Graph graph = some_graph(10, 60, random);
    std::vector<Node> holders{0, 1};
    for (Node node = 2; node < graph.nodes(); ++node) {
      if (random.chance(0.4)) holders.push_back(node);
    }
    const Flow flow = cheapest_flow(graph, {}, holders);
    std::vector<double> load(graph.nodes());
    for (std::size_t holder = 0; holder < holders.size(); ++holder) {
      double sent = 0;
      for (const auto& [path, amount] : flow.by_holder[holder]) {
        expect_walkable(graph, path);
        EXPECT_EQ(path.front(), holders[holder]);
        EXPECT_THAT(holders, testing::Contains(path.back()));
        EXPECT_LE(std::ssize(path) - 1, flow.hop_limit);
        for (const Node node : path) load[node] += amount;
        sent += amount;
      }
      EXPECT_NEAR(sent, 1, 1e-4);
    }
    EXPECT_NEAR(std::ranges::max(load), flow.congestion, 1e-4);

    const std::vector<Path> pairs = pair_up(draw_paths(flow, graph.nodes(), random), graph.nodes());
    std::set<Node> ends;
    for (const Path& path : pairs) {
      expect_walkable(graph, path);
      ends.insert({path.front(), path.back()});
    }
    EXPECT_EQ(ends.size(), 2 * pairs.size());
    EXPECT_THAT(ends, testing::IsSubsetOf(holders));
    EXPECT_GE(4 * pairs.size(), holders.size());
  }
}

TEST(Pairing, JoinsPathsThatEndTogetherAndHalvesChainsAndCycles) {
  EXPECT_THAT(pair_up({{1, 3, 0}, {2, 3, 0}}, 4), testing::ElementsAre(Path{1, 3, 2}));
  EXPECT_THAT(pair_up({{2, 1}, {1, 0}, {3, 2}}, 4), testing::ElementsAre(Path{3, 2}, Path{1, 0}));
  EXPECT_THAT(pair_up({{0, 1}, {1, 2}, {2, 3}, {3, 0}}, 4), testing::ElementsAre(Path{0, 1}, Path{2, 3}));
}

TEST(Rounding, DropsPathsThroughOverloadedNodes) {
  Flow flow{.by_holder = {{{{6, 7}, 1}}}, .hop_limit = 1, .congestion = 2};
  for (Node holder = 1; holder <= 5; ++holder) flow.by_holder.push_back({{{holder, 0}, 1}});
  Random random(Seed{6});
  EXPECT_THAT(draw_paths(flow, 8, random), testing::ElementsAre(Path{6, 7}));
}

TEST(Lp, IsValidAndWithinALogarithmOfTheBoundInBothRegimes) {
  for (const char* family : {"complete:1", "complete:2", "complete:40", "line:50", "torus:6x6", "hypercube:5",
                             "fat-tree:4", "dragonfly:5x4", "random:60"}) {
    const Graph graph = generate_graph(family);
    for (const Costs costs : {Costs{1, 1}, {1, 6}, {6, 1}, {kMaxCost, 3}}) {
      const ScheduleFile result = solve(graph, costs, "lp");
      EXPECT_GE(result.schedule.length(), result.lower_bound);
      EXPECT_LE(result.schedule.length(), std::log2(graph.nodes()) * result.lower_bound)
          << family << ", " << costs;
    }
  }
}

TEST(Lp, FollowsItsSeed) {
  const Graph graph = generate_graph("random:80");
  EXPECT_EQ(solve(graph, {2, 1}, "lp", Seed{1}), solve(graph, {2, 1}, "lp", Seed{1}));
  EXPECT_NE(solve(graph, {2, 1}, "lp", Seed{1}), solve(graph, {2, 1}, "lp", Seed{2}));
}

}  // namespace
}  // namespace treefold::token

#endif
