#include "planner/token/graphs/families.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <unordered_set>

#include "planner/formats/text.hpp"
#include "planner/formats/units.hpp"

namespace treefold::token {
namespace {

using Sizes = std::vector<std::int64_t>;

// Collects a graph's edges, and refuses one that is too large before it takes much time or memory.
class Wiring {
 public:
  explicit Wiring(std::int64_t nodes) : nodes_(checked(nodes)) {}

  static Node checked(std::int64_t nodes) {
    if (nodes > kMaxGraphNodes)
      throw InputError(fmt::format("the graph would have over {} nodes", kMaxGraphNodes));
    return static_cast<Node>(nodes);
  }

  void join(std::int64_t a, std::int64_t b) {
    if (links_.size() == kMaxLinks)
      throw InputError(fmt::format("the graph would have over {} edges", kMaxLinks));
    links_.emplace_back(a, b);
  }

  [[nodiscard]] Node nodes() const { return nodes_; }
  [[nodiscard]] Graph graph() const { return {nodes_, links_}; }

 private:
  Node nodes_;
  std::vector<Link> links_;
};

// The last side varies fastest, as in MPI_Cart_create.
Graph lattice(const Sizes& sides, bool wraps) {
  std::int64_t nodes = 1;
  for (const std::int64_t side : sides) nodes = Wiring::checked(nodes * side);
  Wiring wiring(nodes);
  std::int64_t stride = nodes;
  for (const std::int64_t side : sides) {
    stride /= side;
    for (std::int64_t node = 0; side > 1 && node < nodes; ++node) {
      if (node / stride % side + 1 < side) {
        wiring.join(node, node + stride);
      } else if (wraps && side > 2) {
        wiring.join(node, node - (side - 1) * stride);
      }
    }
  }
  return wiring.graph();
}

Graph complete(const Sizes& sizes, Seed) { return Graph::complete(static_cast<Node>(sizes[0])); }
Graph grid(const Sizes& sizes, Seed) { return lattice(sizes, false); }
Graph torus(const Sizes& sizes, Seed) { return lattice(sizes, true); }
Graph hypercube(const Sizes& sizes, Seed) { return lattice(Sizes(sizes[0], 2), false); }

Graph star(const Sizes& sizes, Seed) {
  Wiring wiring(sizes[0]);
  for (Node leaf = 1; leaf < wiring.nodes(); ++leaf) wiring.join(0, leaf);
  return wiring.graph();
}

// Three arms on node 0, as equal as can be. With 5 nodes it is Bavelas and Leavitt's Y.
Graph y_shape(const Sizes& sizes, Seed) {
  Wiring wiring(sizes[0]);
  for (Node node = 1; node < wiring.nodes(); ++node) wiring.join(std::max(node - 3, 0), node);
  return wiring.graph();
}

// Three levels of k-port switches: the hosts come first, then the edge, aggregation and core switches.
Graph fat_tree(const Sizes& sizes, Seed) {
  if (sizes[0] % 2 != 0) throw InputError("the switches of a fat tree need an even number of ports");
  const std::int64_t half = sizes[0] / 2;
  const std::int64_t per_level = Wiring::checked(2 * half * half);
  const std::int64_t first_edge = per_level * half;
  const std::int64_t first_aggregation = first_edge + per_level;
  const std::int64_t first_core = first_aggregation + per_level;
  Wiring wiring(first_core + half * half);
  for (std::int64_t i = 0; i < per_level; ++i) {
    for (std::int64_t port = 0; port < half; ++port) {
      wiring.join(first_edge + i, i * half + port);
      wiring.join(first_edge + i, first_aggregation + i / half * half + port);
      wiring.join(first_aggregation + i, first_core + i % half * half + port);
    }
  }
  return wiring.graph();
}

// Complete groups of routers, and one link between every two groups, dealt in turn to their routers.
Graph dragonfly(const Sizes& sizes, Seed) {
  const std::int64_t groups = sizes[0];
  const std::int64_t routers = sizes[1];
  Wiring wiring(groups * routers);
  for (std::int64_t group = 0; group < groups; ++group) {
    const std::int64_t first = group * routers;
    for (std::int64_t a = 0; a < routers; ++a) {
      for (std::int64_t b = 0; b < a; ++b) wiring.join(first + a, first + b);
    }
    for (std::int64_t other = 0; other < group; ++other) {
      wiring.join(first + other % routers, other * routers + (group - 1) % routers);
    }
  }
  return wiring.graph();
}

// A uniformly random spanning tree (the first entries of a random walk), plus random edges.
Graph random_graph(const Sizes& sizes, Seed seed) {
  Wiring wiring(sizes[0]);
  const std::int64_t nodes = wiring.nodes();
  const std::int64_t most = nodes * (nodes - 1) / 2;
  const std::int64_t edges = sizes.size() > 1 ? sizes[1] : std::min(2 * nodes, most);
  if (edges < nodes - 1 || edges > most) {
    throw InputError(fmt::format("a connected graph of {} nodes has {} to {} edges", nodes, nodes - 1, most));
  }
  Random random(seed);
  std::unordered_set<std::int64_t> joined;
  const auto join = [&](std::int64_t a, std::int64_t b) {
    if (a != b && joined.insert(std::min(a, b) * nodes + std::max(a, b)).second) wiring.join(a, b);
  };
  std::vector<bool> visited(nodes);
  for (std::int64_t at = random.below(nodes); std::ssize(joined) < nodes - 1;) {
    visited[at] = true;
    const std::int64_t from = std::exchange(at, random.below(nodes));
    if (!visited[at]) join(from, at);
  }
  while (std::ssize(joined) < edges) {
    const std::int64_t from = random.below(nodes);
    join(from, random.below(nodes));
  }
  return wiring.graph();
}

struct Family {
  std::string_view name;
  std::string_view sizes;
  Graph (*make)(const Sizes&, Seed);
  std::size_t fewest_sizes = 1;
  std::size_t most_sizes = 1;
};

constexpr std::size_t kMaxSides = 20;
constexpr std::array kFamilies{
    Family{"complete", "N", complete},
    Family{"line", "N", grid},
    Family{"ring", "N", torus},
    Family{"star", "N", star},
    Family{"y", "N", y_shape},
    Family{"grid", "AxB...", grid, 1, kMaxSides},
    Family{"torus", "AxB...", torus, 1, kMaxSides},
    Family{"hypercube", "DIMENSIONS", hypercube},
    Family{"fat-tree", "PORTS", fat_tree},
    Family{"dragonfly", "GROUPSxROUTERS", dragonfly, 2, 2},
    Family{"random", "N[xEDGES]", random_graph, 1, 2},
};

Sizes sizes_in(std::string_view text) {
  std::vector<std::string_view> parts = planner::split(text, "x,");
  if (parts.back().empty()) parts.pop_back();
  Sizes sizes;
  for (const std::string_view part : parts) sizes.push_back(planner::parse_integer(part, 1, kMaxNodes));
  return sizes;
}

}  // namespace

std::string family_forms() {
  std::string forms;
  for (const Family& family : kFamilies) {
    forms += fmt::format("{}{}:{}", forms.empty() ? "" : ", ", family.name, family.sizes);
  }
  return forms;
}

Graph generate_graph(std::string_view description, Seed seed) try {
  const std::string text = planner::in_lower_case(description);
  const std::size_t colon = text.find(':');
  const auto* const family = std::ranges::find(kFamilies, text.substr(0, colon), &Family::name);
  if (family == kFamilies.end()) throw InputError("the families are " + family_forms());
  const Sizes sizes = colon == std::string::npos ? Sizes{} : sizes_in(text.substr(colon + 1));
  if (sizes.size() < family->fewest_sizes || sizes.size() > family->most_sizes) {
    throw InputError(fmt::format("write it as {}:{}", family->name, family->sizes));
  }
  return family->make(sizes, seed);
} catch (const InputError& error) {
  throw InputError(fmt::format("cannot generate {}: {}", planner::in_quotes(description), error.what()));
}

Graph hardness_gadget(const Graph& graph, Rounds send_cost) {
  const Node hub = graph.nodes();
  std::int64_t degree = 0;
  for (Node node = 0; node < hub; ++node)
    degree = std::max<std::int64_t>(degree, std::ssize(graph.neighbours(node)));
  Wiring wiring(hub + 1 + degree + send_cost + 1);
  for (const auto& [a, b] : graph.links()) wiring.join(a, b);
  for (Node node = 0; node < wiring.nodes(); ++node) {
    if (node != hub) wiring.join(hub, node);
  }
  return wiring.graph();
}

}  // namespace treefold::token
