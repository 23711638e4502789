#pragma once

#include "planner/token/graphs/edge_list.hpp"

namespace treefold::token {

// Of nodes, and of edges: Graphviz's parser takes several microseconds for each.
constexpr std::size_t kMaxDotObjects = std::size_t{1} << 18;

std::vector<std::string> graph_format_names();

// A connected graph from decoded text. Without a `format`, the contents tell it. Throws InputError with the
// place and the cause.
NamedGraph parse_graph(std::string text, std::string_view source, std::string_view format = {});

}  // namespace treefold::token
