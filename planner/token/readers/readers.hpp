#pragma once

#include <unordered_map>

#include "planner/token/readers/graph_file.hpp"

// One reader for each format, in the file of its name, and what they share.
namespace treefold::token {

using Reader = NamedGraph(std::string_view text, std::string_view source);
Reader parse_dimacs, parse_dot, parse_graphml, parse_matrix_market, parse_metis;

using Recogniser = bool(std::string_view text);
Recogniser is_dimacs, is_dot, is_matrix_market;
// Whether a line of counts is followed by a line for each node. An edge list can look the same.
Recogniser may_be_metis;

constexpr std::string_view kDirectionsNote = "directions are not used: tokens cross each edge both ways";

// Names in one Unicode normal form, so that those which look alike are alike.
std::string normalised(std::string text);

// Collects a graph whose nodes have names.
class GraphBuilder {
 public:
  explicit GraphBuilder(std::string_view source);

  Node node(const std::string& name);
  void join(Node a, Node b);
  void note(std::string_view text);  // once, however often it is given
  NamedGraph finish();

 private:
  std::string source_;
  std::unordered_map<std::string, Node> numbers_;
  std::vector<Link> links_;
  inputs::Notes notes_;
};

// For nodes that the file calls 1 to `nodes`, and `links` 0 to `nodes` - 1.
NamedGraph numbered_graph(Node nodes, const std::vector<Link>& links, inputs::Notes notes,
                          std::string_view source);

}  // namespace treefold::token
