#pragma once

#include "planner/algorithms/greedy_tree.hpp"

// Trees of messages for a fixed CombineOrder, in which every message is one whole subtree of it. Children
// come before their parents.
namespace treefold::planner {

// Each combine costs one message, as in a binomial tree.
Tree subtree_binomial(const CombineOrder& order, Rank root);

// The paper's tree, as far as the order allows: a rank that would wait for a subtree takes its halves
// instead.
Tree subtree_schedule(const CombineOrder& order, Rank root, const EdgeCosts& costs);

// A tree in which a rank hears from one other in each quarter of its subtree, and so has at most five
// messages. Those that leave out a leader are bundles.
inline constexpr unsigned kMostMessagesInQuarters = 5;
Tree quartered_tree(const CombineOrder& order, Rank root);

}  // namespace treefold::planner
