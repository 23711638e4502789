#pragma once

#include <span>
#include <vector>

#include "planner/costs/hierarchy.hpp"

namespace treefold::planner {

// One binary tree of combines. Plans that keep it give the same bits, whatever messages they send. It halves
// the members of each group of a hierarchy again and again, so it is as shallow as the groups allow.
class CombineOrder {
 public:
  // The leaves [first, end) of a subtree.
  struct Subtree {
    Rank first = 0;
    Rank end = 0;
    [[nodiscard]] Rank size() const { return end - first; }
    bool operator==(const Subtree&) const = default;
  };
  // The fewest subtrees that hold some ranks, from left to right: all that their values can be folded into.
  using Cover = std::vector<Subtree>;

  explicit CombineOrder(const Hierarchy& hierarchy);
  // The order that depends on the number of ranks alone. Its hierarchy has the ranks in their own order, in
  // blocks of the largest power of two that divides their number, so that equal hosts hold few subtrees.
  explicit CombineOrder(Rank ranks);

  [[nodiscard]] bool ignores_placement() const { return ignores_placement_; }

  // The ranks at the leaves, from left to right.
  [[nodiscard]] const std::vector<Rank>& ranks() const { return ranks_; }
  [[nodiscard]] Subtree leaf(Rank rank) const { return {leaves_[rank], leaves_[rank] + 1}; }
  [[nodiscard]] Subtree whole() const { return {0, static_cast<Rank>(ranks_.size())}; }

  // Whether two subtrees are the operands of one combine.
  [[nodiscard]] bool joins(Subtree left, Subtree right) const {
    return left.end == right.first && gaps_[left.end] < std::min(gaps_[left.first], gaps_[right.end]);
  }
  // The operands of a subtree of two leaves or more.
  [[nodiscard]] std::pair<Subtree, Subtree> halves(Subtree subtree) const;

  [[nodiscard]] Cover cover(std::span<const Rank> ranks) const;
  // Of any subtrees that do not overlap.
  [[nodiscard]] Cover merged(Cover subtrees) const;

  // Whether the hierarchy has the ranks in this order, and each of its groups is a subtree.
  [[nodiscard]] bool fits(const Hierarchy& hierarchy) const;

 private:
  std::vector<Rank> ranks_;
  std::vector<Rank> leaves_;  // by rank
  // Before each leaf and after the last: the higher, the later the two sides are combined.
  std::vector<std::uint16_t> gaps_;
  bool ignores_placement_ = false;
};

}  // namespace treefold::planner
