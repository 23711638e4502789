#pragma once

#include "planner/base/types.hpp"
#include "planner/plan/builder.hpp"

namespace treefold::planner {

// When, among `members` who all send to each other, the message from one to another is sent and is waited
// for. Rotating keeps every port busy with one message at a time. Rank order instead needs the nearest first.
constexpr Rank turn_of(Rank from, Rank to, Rank members, bool ordered) {
  if (!ordered) return (to - from + members) % members;
  return to > from ? 2 * (to - from) - 1 : 2 * (from - to);
}

constexpr Incoming side_of(Rank from, Rank to, bool ordered) {
  return ordered && from > to ? Incoming::Right : Incoming::Left;
}

}  // namespace treefold::planner
