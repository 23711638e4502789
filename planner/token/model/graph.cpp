#include "planner/token/model/graph.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

namespace treefold::token {

Graph::Graph(Node nodes) : nodes_(nodes), adjacent_(2 * static_cast<std::size_t>(nodes)) {
  std::iota(adjacent_.begin(), adjacent_.begin() + nodes, 0);
  std::iota(adjacent_.begin() + nodes, adjacent_.end(), 0);
}

Graph::Graph(Node nodes, const std::vector<Link>& links) : nodes_(nodes), first_(nodes + 1) {
  std::vector<Link> arcs;
  arcs.reserve(2 * links.size());
  for (const auto& [a, b] : links) {
    if (a == b) continue;
    arcs.emplace_back(a, b);
    arcs.emplace_back(b, a);
  }
  std::ranges::sort(arcs);
  arcs.erase(std::unique(arcs.begin(), arcs.end()), arcs.end());
  adjacent_.reserve(arcs.size());
  for (const auto& [from, to] : arcs) {
    ++first_[from + 1];
    adjacent_.push_back(to);
  }
  std::partial_sum(first_.begin(), first_.end(), first_.begin());
  if (arcs.size() == static_cast<std::size_t>(nodes) * (nodes - 1)) *this = complete(nodes);
}

Graph Graph::complete(Node nodes) { return Graph(nodes); }

std::int64_t Graph::edge_count() const {
  return (is_complete() ? std::int64_t{nodes_} * (nodes_ - 1) : std::ssize(adjacent_)) / 2;
}

bool Graph::joins(Node a, Node b) const {
  return is_complete() ? a != b : std::ranges::binary_search(neighbours(a), b);
}

std::vector<Link> Graph::links() const {
  if (std::cmp_greater(edge_count(), kMaxLinks)) {
    throw InputError(
        fmt::format("the graph has {} edges; at most {} can be listed", edge_count(), kMaxLinks));
  }
  std::vector<Link> links;
  for (Node node = 0; node < nodes_; ++node) {
    for (const Node other : neighbours(node)) {
      if (node < other) links.emplace_back(node, other);
    }
  }
  return links;
}

std::vector<Node> distances_from(const Graph& graph, Node source) {
  std::vector<Node> distance(graph.nodes(), kUnreached);
  std::vector<Node> queue(graph.nodes());
  std::size_t reached = 0;
  queue[reached++] = source;
  distance[source] = 0;
  for (std::size_t next = 0; next < reached && reached < queue.size(); ++next) {
    const Node hops = distance[queue[next]] + 1;
    for (const Node other : graph.neighbours(queue[next])) {
      if (distance[other] != kUnreached) continue;
      distance[other] = hops;
      queue[reached++] = other;
    }
  }
  return distance;
}

}  // namespace treefold::token
