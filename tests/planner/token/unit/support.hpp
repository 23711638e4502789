#pragma once

#include <fmt/format.h>
#include <gmock/gmock.h>

#include <array>
#include <ostream>

#include "planner/token/algorithms/solve.hpp"
#include "planner/token/graphs/families.hpp"

namespace treefold::token {

inline std::ostream& operator<<(std::ostream& out, Costs costs) {
  return out << "t_c " << costs.combine << ", t_m " << costs.send;
}

constexpr std::array<Costs, 6> kTestCosts{{{1, 1}, {2, 1}, {5, 1}, {1, 2}, {1, 5}, {3, 2}}};

// `solve` validates what it returns.
inline Rounds length_by(std::string_view algorithm, const Graph& graph, Costs costs) {
  return solve(graph, costs, algorithm).schedule.length();
}

// Trees and other sparse graphs, where relays matter, come up as often as dense ones.
inline Graph some_graph(Node fewest, Node most, Random& random) {
  const Node nodes = fewest + random.below(most - fewest + 1);
  const Node spare_edges = (nodes - 1) * (nodes - 2) / 2;
  const Node extra = random.below((random.chance(0.5) ? std::min(spare_edges, 2) : spare_edges) + 1);
  return generate_graph(fmt::format("random:{}x{}", nodes, nodes - 1 + extra), Seed(random.below(1'000'000)));
}

// The message of the InputError that the call throws.
template <class Call>
std::string refusal_of(Call call) {
  try {
    call();
  } catch (const InputError& error) {
    return error.what();
  }
  return "(accepted)";
}

}  // namespace treefold::token
