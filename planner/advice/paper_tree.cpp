#include "planner/advice/paper_tree.hpp"

#include "planner/algorithms/optimal_tree.hpp"

namespace treefold::advice {
namespace {

// Each node combines its tokens in the order in which they arrive.
Seconds binomial_time(Rank nodes, Seconds t_c, Seconds t_m) {
  std::vector<Seconds> done(nodes);
  for (Rank node = nodes - 1; node >= 0; --node) {
    std::vector<Seconds> arrivals;
    for (Rank bit = 1; (node & bit) == 0 && node + bit < nodes; bit *= 2)
      arrivals.push_back(done[node + bit] + t_m);
    std::ranges::sort(arrivals);
    for (const Seconds arrival : arrivals) done[node] = std::max(done[node], arrival) + t_c;
  }
  return done[0];
}

}  // namespace

PaperTree paper_tree(Rank nodes, Seconds t_c, Seconds t_m) {
  auto [tree, time] = planner::optimal_tree(nodes, t_c, t_m);
  std::vector<std::size_t> depths(nodes);
  std::vector<Rank> children(nodes);
  std::vector<Rank> fan_ins;
  for (auto edge = tree.rbegin(); edge != tree.rend(); ++edge) {
    const std::size_t depth = depths[edge->parent];
    depths[edge->child] = depth + 1;
    fan_ins.resize(std::max(fan_ins.size(), depth + 1));
    fan_ins[depth] = std::max(fan_ins[depth], ++children[edge->parent]);
  }
  return {std::move(tree), std::move(fan_ins), time,
          time > Seconds{} ? binomial_time(nodes, t_c, t_m) / time : 1};
}

}  // namespace treefold::advice
