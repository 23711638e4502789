#pragma once

#include <algorithm>
#include <limits>
#include <queue>

#include "planner/plan/plan.hpp"

namespace treefold::planner {

template <class Time>
struct OptimalTree {
  Tree tree;  // rooted at 0; every parent is numbered below its children
  Time length{};
};

// The paper's tree, grown backwards from the moment the root finishes: the node that is free soonest adopts
// the next child, which costs it t_c, and the child must be done t_m before that combine starts. No node
// sends and receives more than `most_messages`, which is at least 2.
template <class Time>
OptimalTree<Time> optimal_tree(Rank nodes, Time t_c, Time t_m,
                               Rank most_messages = std::numeric_limits<Rank>::max()) {
  using Slot = std::pair<Time, Rank>;
  std::priority_queue<Slot, std::vector<Slot>, std::greater<>> free;
  free.emplace(Time{}, 0);
  OptimalTree<Time> result;
  std::vector<Rank> messages{0};
  for (Rank child = 1; child < nodes; ++child) {
    const auto [time, parent] = free.top();
    free.pop();
    result.tree.push_back({child, parent});
    result.length = time + t_c + t_m;
    messages.push_back(1);
    if (++messages[parent] < most_messages) free.emplace(time + t_c, parent);
    free.emplace(result.length, child);
  }
  std::reverse(result.tree.begin(), result.tree.end());
  return result;
}

}  // namespace treefold::planner
