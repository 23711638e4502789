#pragma once

#include <map>

#include "planner/algorithms/level_traffic.hpp"

namespace treefold::planner {

// For all but scans.
class LevelsExpander {
 public:
  LevelsExpander(const Plan& plan, const Levels& levels)
      : plan_(plan), levels_(levels), traffic_(plan, levels) {}
  [[nodiscard]] Program program(const Role& role) const;

 private:
  class Writer;

  [[nodiscard]] CombineOrder::Cover contents(Round round, Rank sender) const;

  const Plan& plan_;
  const Levels& levels_;
  LevelTraffic traffic_;
  mutable std::map<std::pair<std::size_t, Rank>, CombineOrder::Cover> covers_;  // by level and group
};

}  // namespace treefold::planner
