#pragma once

#include <bit>

#include "planner/costs/hierarchy.hpp"
#include "planner/plan/plan.hpp"

namespace treefold::planner {

// A level that joins up to `radix` groups at a time, within the groups of one tier.
struct Stage {
  std::size_t tier = 0;
  Rank radix = 2;
  Level::Mode mode = Level::Mode::Scatter;
  bool in_halves = false;  // it leaves a power of two groups, so that they are subtrees of a CombineOrder
  Rank onto = 0;      // if not 0, it scatters onto so many ranks, those that own the first subgroup's slices
  bool ring = false;  // only the first may be one

  [[nodiscard]] Rank groups_left_of(Rank groups) const {
    const Rank fewest = (groups + radix - 1) / radix;
    return in_halves ? static_cast<Rank>(std::bit_ceil<unsigned>(fewest)) : fewest;
  }
  bool operator==(const Stage&) const = default;
};

// Groups are as even as they can be. The radices of each tier must multiply to at least its widest group.
Levels radix_levels(const Hierarchy& hierarchy, std::span<const Stage> stages);

// A rank outside a hierarchy, which hands in its value but does none of the work.
struct Contributor {
  Rank rank = 0;
  Rank nearest = 0;  // an index into the hierarchy's order
};

// The ranks of `all` that the hierarchy, whose order is the same, leaves out.
std::vector<Contributor> contributors_of(const Machine& machine, const Hierarchy& hierarchy,
                                         std::span<const Rank> all);

// Gives each contributor no share in a nearby group of the first level, which must scatter. If the
// hierarchy holds them already, they stay where they are.
void add_contributors(const Machine& machine, const Hierarchy& hierarchy,
                      std::span<const Contributor> contributors, Levels& levels);

// Pairs up ranks until a power of two is left, then halves: one combine a level, as in a binomial tree.
Levels halving_levels(std::vector<Rank> order);

}  // namespace treefold::planner
