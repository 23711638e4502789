#pragma once

#include <map>

#include "planner/algorithms/shares.hpp"
#include "planner/plan/builder.hpp"

namespace treefold::planner {

class LevelsExpander {
 public:
  LevelsExpander(const Plan& plan, const Levels& levels);
  [[nodiscard]] Program program(const Role& role) const;

 private:
  class Writer;

  [[nodiscard]] CombineOrder::Cover contents(Round round, Rank sender) const;

  const Plan& plan_;
  const Levels& levels_;
  std::vector<Seat> seats_;  // by rank
  Scattering scattering_;
  std::vector<Grouping> exchanges_;
  mutable std::map<std::pair<std::size_t, Rank>, CombineOrder::Cover> covers_;  // by level and group
};

}  // namespace treefold::planner
