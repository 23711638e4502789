#pragma once

#include "planner/algorithms/shares.hpp"
#include "planner/plan/builder.hpp"

// Who sends which slice to whom in a Levels plan, whatever the ranks then make of it.
namespace treefold::planner {

// One message of a level.
struct Piece {
  Seat peer = 0;
  Slice slice;
  Rank subgroup = 0;  // the peer's, counted within the group
  Rank turn = 0;
  Incoming side = Incoming::Left;
};

// One rank's, in the order of their turns.
struct Traffic {
  std::vector<Piece> out, in;
  Rank subgroups = 1;  // in its group
  Rank own = 0;        // its subgroup
};

class LevelTraffic {
 public:
  LevelTraffic(const Plan& plan, const Levels& levels);

  [[nodiscard]] Seat seat_of(Rank rank) const { return seats_[rank]; }
  [[nodiscard]] Rank rank_at(Seat seat) const { return order_[seat]; }
  [[nodiscard]] std::int64_t parts() const { return scattering_.parts; }
  // Before the first Scatter level, and after each.
  [[nodiscard]] const std::vector<Shares>& stages() const { return scattering_.stages; }
  [[nodiscard]] std::size_t scatters() const { return stages().size() - 1; }
  [[nodiscard]] std::size_t levels() const { return scatters() + exchanges_.size(); }
  // The groups that a level joins; for levels(), the one of all ranks.
  [[nodiscard]] const Grouping& groups_below(std::size_t level) const {
    return level <= scatters() ? stages()[level].groups : exchanges_[level - scatters() - 1];
  }

  // On the way up. With a root, an Exchange level sends only towards it.
  [[nodiscard]] Traffic at(std::size_t level, Seat me, std::optional<Seat> root = {}) const;

 private:
  [[nodiscard]] Traffic scatter_traffic(const Shares& before, const Shares& after, Seat me) const;
  [[nodiscard]] Traffic exchange_traffic(const Grouping& lower, const Grouping& higher, Seat me,
                                         std::optional<Seat> root) const;

  const std::vector<Rank>& order_;
  bool ordered_;
  std::vector<Seat> seats_;  // by rank
  Scattering scattering_;
  std::vector<Grouping> exchanges_;
};

}  // namespace treefold::planner
