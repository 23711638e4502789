#pragma once

#include <string_view>

#include "planner/formats/lines.hpp"
#include "planner/inputs/notes.hpp"
#include "planner/token/model/graph.hpp"

namespace treefold::token {

constexpr std::string_view kWeightsNote =
    "weights are not used, since every edge costs --tm and every node --tc";

struct NamedGraph {
  Graph graph;
  Names names;
  inputs::Notes notes;
};

// A connected graph from decoded text with a pair of nodes, and perhaps a weight, on each line. Nodes are
// numbered in the order of their names, with node2 before node10. Throws InputError with the place and the
// cause.
NamedGraph parse_edge_list(std::string_view text, std::string_view source);

std::string to_edge_list(const NamedGraph& named);

}  // namespace treefold::token
