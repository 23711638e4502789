#include <bit>
#include <set>

#include "planner/token/graphs/edge_list.hpp"
#include "tests/planner/token/unit/support.hpp"

namespace treefold::token {
namespace {

// The optimum by the model's rules alone: in every round, everything that every node may do.
class BruteForce {
 public:
  BruteForce(const Graph& graph, Costs costs) : graph_(graph), costs_(costs) {}

  Rounds optimum() {
    World start{};
    for (Node node = 0; node < graph_.nodes(); ++node) start[node].tokens = 1;
    next_ = {packed(start)};
    for (Rounds round = 0;; ++round) {
      for (const std::uint64_t key : std::exchange(next_, {})) {
        const World world = unpacked(key);
        int tokens = 0;
        bool busy = false;
        for (const Place& place : world) {
          tokens += place.tokens;
          busy |= place.busy_for > 0;
        }
        if (tokens == 1 && !busy) return round;
        choose(world, 0);
      }
    }
  }

 private:
  struct Place {
    int tokens, busy_for, delivers_to;
  };
  using World = std::array<Place, 6>;

  static std::uint64_t packed(const World& world) {
    std::uint64_t key = 0;
    for (const Place& place : world)
      key = key << 9 | place.tokens << 6 | place.busy_for << 3 | place.delivers_to;
    return key;
  }

  static World unpacked(std::uint64_t key) {
    World world{};
    for (std::size_t i = world.size(); i-- > 0; key >>= 9) {
      world[i] = {static_cast<int>(key >> 6 & 7), static_cast<int>(key >> 3 & 7), static_cast<int>(key & 7)};
    }
    return world;
  }

  void choose(World world, Node node) {
    if (node == graph_.nodes()) return end_round(world);
    choose(world, node + 1);
    const Place place = world[node];
    if (place.busy_for > 0 || place.tokens == 0) return;
    for (const Node other : graph_.neighbours(node)) {
      world[node] = {place.tokens - 1, static_cast<int>(costs_.send), other};
      choose(world, node + 1);
    }
    if (place.tokens == 1) return;
    world[node] = {place.tokens - 2, static_cast<int>(costs_.combine), node};
    choose(world, node + 1);
  }

  void end_round(World world) {
    for (Node node = 0; node < graph_.nodes(); ++node) {
      Place& place = world[node];
      if (place.busy_for > 0 && --place.busy_for == 0) ++world[std::exchange(place.delivers_to, 0)].tokens;
    }
    // A world that was reached earlier has nothing new to offer.
    if (seen_.insert(packed(world)).second) next_.push_back(packed(world));
  }

  const Graph& graph_;
  Costs costs_;
  std::set<std::uint64_t> seen_;
  std::vector<std::uint64_t> next_;
};

TEST(Exact, EqualsBruteForce) {
  Random random(Seed{1});
  std::vector<Graph> graphs;
  for (const char* family : {"line:5", "star:5", "y:5", "ring:5", "line:6", "star:6"})
    graphs.push_back(generate_graph(family));
  for (int i = 0; i < 10; ++i) graphs.push_back(some_graph(2, 4, random));
  for (const Graph& graph : graphs) {
    for (const Costs costs : {Costs{1, 1}, {2, 1}, {4, 1}, {1, 2}}) {
      EXPECT_EQ(length_by("exact", graph, costs), BruteForce(graph, costs).optimum())
          << costs << "\n"
          << to_edge_list({graph});
    }
  }
}

TEST(Exact, RelaysThroughABusyHub) {
  // Without relays the hub would combine seven times.
  EXPECT_LT(length_by("exact", generate_graph("star:8"), {kMaxCost, 1}), 3 * kMaxCost + 10);
}

TEST(Exact, LiesBetweenTheBoundAndTheHeuristicsAndScalesWithTheCosts) {
  constexpr Rounds kScale = 1'000'000'007;
  Random random(Seed{2});
  for (const Costs costs : kTestCosts) {
    for (int i = 0; i < 20; ++i) {
      const Graph graph = some_graph(2, 8, random);
      const ScheduleFile exact = solve(graph, costs, "exact");
      EXPECT_LE(exact.lower_bound, exact.schedule.length());
      EXPECT_LE(exact.schedule.length(), length_by("greedy", graph, costs));
      EXPECT_EQ(length_by("best", graph, costs), exact.schedule.length());
      EXPECT_EQ(length_by("exact", graph, {costs.combine * kScale, costs.send * kScale}),
                exact.schedule.length() * kScale);
    }
  }
}

int smallest_dominating_set(const Graph& graph) {
  const unsigned everyone = (1U << graph.nodes()) - 1;
  int smallest = graph.nodes();
  for (unsigned set = 1; set <= everyone; ++set) {
    unsigned dominated = set;
    for (const auto& [a, b] : graph.links()) dominated |= (set >> a & 1) << b | (set >> b & 1) << a;
    if (dominated == everyone) smallest = std::min(smallest, std::popcount(set));
  }
  return smallest;
}

// `best` is the optimum on the smallest gadgets, and no less than it on the rest.
TEST(Gadget, MeetsTheBoundOfLemma17) {
  for (const char* family : {"line:3", "complete:3", "line:4", "ring:4", "star:4", "ring:6", "grid:2x4"}) {
    const Graph graph = generate_graph(family);
    Rounds degree = 0;
    for (Node node = 0; node < graph.nodes(); ++node)
      degree = std::max<Rounds>(degree, std::ssize(graph.neighbours(node)));
    for (const Rounds send : {1, 2, 6}) {
      const Graph gadget = hardness_gadget(graph, send);
      EXPECT_EQ(gadget.nodes(), graph.nodes() + 1 + degree + send + 1);
      EXPECT_EQ(gadget.edge_count(), graph.edge_count() + gadget.nodes() - 1);
      EXPECT_LE(length_by("best", gadget, {1, send}), 2 * send + degree + smallest_dominating_set(graph))
          << family << ", t_m " << send;
    }
  }
}

TEST(Limits, RefusalsNameTheAlgorithmToUse) {
  const auto refusal = [](const char* algorithm, const char* family) {
    return refusal_of([&] { solve(generate_graph(family), {}, algorithm); });
  };
  EXPECT_EQ(refusal("exact", "ring:11"),
            "exact takes at most 10 nodes, and this graph has 11; use --algorithm greedy");
  EXPECT_THAT(refusal("exact", "complete:11"), testing::EndsWith("use --algorithm optimal"));
  EXPECT_THAT(refusal("lp", "ring:5000"), testing::EndsWith("use --algorithm greedy"));
  EXPECT_THAT(refusal("optimal", "ring:4"), testing::ContainsRegex("complete graph.*greedy"));
  EXPECT_THAT(refusal("exact", "star:10"), testing::ContainsRegex("gave up.*greedy"));
}

}  // namespace
}  // namespace treefold::token
