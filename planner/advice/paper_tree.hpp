#pragma once

#include "planner/advice/premises.hpp"

namespace treefold::advice {

// The fastest way to reduce one token from each node, if all combines take t_c and all messages t_m.
struct PaperTree {
  planner::Tree tree;         // rooted at 0, children before parents
  std::vector<Rank> fan_ins;  // the largest at each depth, from the root
  Seconds time{};
  double gain = 1;  // over a binomial tree
};

PaperTree paper_tree(Rank nodes, Seconds t_c, Seconds t_m);

}  // namespace treefold::advice
