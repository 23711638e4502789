#pragma once

#include <vector>

#include "planner/base/types.hpp"

namespace treefold::planner {

// A reduce-scatter among the members of a group, one slice a message, that leaves member i with slice i. In
// each turn every member sends one slice and folds another. A sum is sent in the turn after its last fold,
// so it can be made in the memory that its receiver reads.
class SliceRing {
 public:
  // One member's, with slices and peers counted within the group.
  struct Turn {
    Rank sent = 0;
    Rank to = 0;
    Rank folded = 0;
    Rank from = 0;
  };

  // Each slice goes round the members, so only one in n is copied from an input. But `in_halves`, where the
  // members are a power of two, each is summed pair by pair, and half of them are.
  SliceRing(Rank members, bool in_halves);

  [[nodiscard]] Rank turns() const { return members_ - 1; }
  [[nodiscard]] Turn at(Rank turn, Rank member) const;
  // The members whose values are in what `sender` sends in this turn.
  [[nodiscard]] std::vector<Rank> contents(Rank turn, Rank sender) const;

 private:
  Rank members_;
  std::vector<Rank> distances_;  // in halves, by turn: the sent slice XOR its sender
};

}  // namespace treefold::planner
