#pragma once

#include <span>

#include "planner/plan/plan.hpp"
#include "planner/plan/program.hpp"

namespace treefold::planner {

// An index into Levels::order.
using Seat = Rank;

// Consecutive runs of seats.
class Grouping {
 public:
  explicit Grouping(std::span<const Rank> sizes);

  [[nodiscard]] Rank count() const { return static_cast<Rank>(starts_.size()) - 1; }
  [[nodiscard]] Rank group_of(Seat seat) const { return groups_[seat]; }
  [[nodiscard]] Seat begin(Rank group) const { return starts_[group]; }
  [[nodiscard]] Seat end(Rank group) const { return starts_[group + 1]; }
  [[nodiscard]] std::vector<Rank> subgroup_counts(const Grouping& lower) const;

 private:
  std::vector<Seat> starts_;
  std::vector<Rank> groups_;
};

// Who holds which slice of each group's sum. The slices of a group's owners tile the segment.
struct Shares {
  Grouping groups;
  std::vector<Slice> slices;  // by seat; empty for those who own nothing
  std::vector<Seat> owners;   // group after group, in the order of their slices
  std::vector<std::size_t> first_owner;

  [[nodiscard]] std::span<const Seat> owners_of(Rank group) const {
    return {owners.data() + first_owner[group], owners.data() + first_owner[group + 1]};
  }
  [[nodiscard]] std::span<const Seat> owners_of(Rank group, Slice overlapping) const;
};

struct Scattering {
  std::int64_t parts = 1;
  std::vector<Shares> stages;  // before the first Scatter level, and after each
};

Scattering scatter_shares(const Levels& levels);

}  // namespace treefold::planner
