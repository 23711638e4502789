#include "planner/algorithms/slice_ring.hpp"

#include <bit>

namespace treefold::planner {
namespace {

Rank lowest_bit(Rank number) { return number & -number; }

// In a binomial tree, children before their parents.
void list_descendants(Rank node, Rank size, std::vector<Rank>& nodes) {
  for (Rank step = 1; step < size; step *= 2) {
    list_descendants(node + step, step, nodes);
    nodes.push_back(node + step);
  }
}

}  // namespace

// In halves, slice i is summed on a binomial tree in which member m stands at node m XOR i. So each member
// stands at each node once, and all can take the nodes in one order.
SliceRing::SliceRing(Rank members, bool in_halves) : members_(members) {
  if (in_halves && std::has_single_bit<unsigned>(members)) list_descendants(0, members, distances_);
}

SliceRing::Turn SliceRing::at(Rank turn, Rank member) const {
  if (!distances_.empty()) {
    const Rank partner = member ^ lowest_bit(distances_[turn]);
    return {member ^ distances_[turn], partner, partner ^ distances_[turn], partner};
  }
  const auto behind = [&](Rank steps) { return (member + members_ - steps) % members_; };
  return {behind(turn + 1), (member + 1) % members_, behind(turn + 2), behind(1)};
}

std::vector<Rank> SliceRing::contents(Rank turn, Rank sender) const {
  std::vector<Rank> members(distances_.empty() ? turn + 1 : lowest_bit(distances_[turn]));
  for (Rank i = 0; i < std::ssize(members); ++i)
    members[i] = distances_.empty() ? (sender + members_ - i) % members_ : sender ^ i;
  return members;
}

}  // namespace treefold::planner
