#pragma once

#include <map>

#include "planner/algorithms/level_traffic.hpp"
#include "planner/algorithms/slice_ring.hpp"

namespace treefold::planner {

// For all but scans.
class LevelsExpander {
 public:
  LevelsExpander(const Plan& plan, const Levels& levels);
  [[nodiscard]] Program program(const Role& role) const;

 private:
  class Writer;

  // Of a seat's first group, and the seat at which that begins.
  [[nodiscard]] std::pair<const SliceRing&, Seat> ring_at(Seat seat) const;
  [[nodiscard]] CombineOrder::Cover contents(Round round, Rank sender) const;

  const Plan& plan_;
  const Levels& levels_;
  LevelTraffic traffic_;
  std::map<Rank, SliceRing> rings_;  // by size
  std::int32_t first_rounds_ = 1;    // that the first level takes; every other takes one
  mutable std::map<std::pair<std::size_t, Rank>, CombineOrder::Cover> covers_;  // by level and group
};

}  // namespace treefold::planner
