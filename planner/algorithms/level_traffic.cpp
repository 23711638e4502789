#include "planner/algorithms/level_traffic.hpp"

#include <algorithm>
#include <tuple>

#include "planner/algorithms/turns.hpp"

namespace treefold::planner {
namespace {

// The groups of a lower level that make up one group of a higher one.
struct Span {
  Rank first = 0;
  Rank count = 0;

  Span(const Grouping& lower, const Grouping& higher, Rank group)
      : first(lower.group_of(higher.begin(group))),
        count(lower.group_of(higher.end(group) - 1) - first + 1) {}
};

}  // namespace

LevelTraffic::LevelTraffic(const Plan& plan, const Levels& levels)
    : order_(levels.order), ordered_(plan.ordered), seats_(plan.ranks), scattering_(scatter_shares(levels)) {
  for (Seat seat = 0; seat < plan.ranks; ++seat) seats_[levels.order[seat]] = seat;
  for (const Level& level : levels.levels) {
    if (level.mode == Level::Mode::Exchange) exchanges_.emplace_back(level.group_sizes);
  }
}

Traffic LevelTraffic::at(std::size_t level, Seat me, std::optional<Seat> root) const {
  Traffic traffic = level < scatters()
                        ? scatter_traffic(stages()[level], stages()[level + 1], me)
                        : exchange_traffic(groups_below(level), groups_below(level + 1), me, root);
  const auto key = [](const Piece& piece) { return std::tuple(piece.turn, piece.slice.begin, piece.peer); };
  std::ranges::sort(traffic.out, {}, key);
  std::ranges::sort(traffic.in, {}, key);
  return traffic;
}

Traffic LevelTraffic::scatter_traffic(const Shares& before, const Shares& after, Seat me) const {
  const Rank group = after.groups.group_of(me);
  const Span subgroups(before.groups, after.groups, group);
  const Rank mine = before.groups.group_of(me) - subgroups.first;
  Traffic traffic{.subgroups = subgroups.count, .own = mine};
  for (const Seat owner : after.owners_of(group, before.slices[me])) {
    if (owner == me) continue;
    const Rank theirs = before.groups.group_of(owner) - subgroups.first;
    traffic.out.push_back({owner, before.slices[me].within(after.slices[owner]), theirs,
                           turn_of(mine, theirs, subgroups.count, ordered_)});
  }
  for (Rank theirs = 0; theirs < subgroups.count; ++theirs) {
    for (const Seat owner : before.owners_of(subgroups.first + theirs, after.slices[me])) {
      if (owner == me) continue;
      traffic.in.push_back({owner, after.slices[me].within(before.slices[owner]), theirs,
                            turn_of(theirs, mine, subgroups.count, ordered_),
                            side_of(theirs, mine, ordered_)});
    }
  }
  return traffic;
}

// A subgroup holds its sum once in each of its blocks, the groups of the last Scatter level. In an
// allreduce every block hears from one block of each other subgroup. In a reduce only the root's, or the
// first, does.
Traffic LevelTraffic::exchange_traffic(const Grouping& lower, const Grouping& higher, Seat me,
                                       std::optional<Seat> root) const {
  const Shares& shares = stages().back();
  const Rank group = higher.group_of(me);
  const Span subgroups(lower, higher, group);
  const Rank mine = lower.group_of(me) - subgroups.first;
  const Rank my_block = shares.groups.group_of(me);
  const Span my_blocks(shares.groups, lower, subgroups.first + mine);
  const auto leading_block = [&](const Grouping& grouping, Rank of) {
    return shares.groups.group_of(grouping.group_of(*root) == of ? *root : grouping.begin(of));
  };

  Traffic traffic{.subgroups = subgroups.count, .own = mine};
  for (Rank theirs = 0; theirs < subgroups.count; ++theirs) {
    if (theirs == mine) continue;
    const auto add = [&](std::vector<Piece>& pieces, Rank block, Rank from, Rank to) {
      for (const Seat owner : shares.owners_of(block, shares.slices[me])) {
        pieces.push_back({owner, shares.slices[me].within(shares.slices[owner]), theirs,
                          turn_of(from, to, subgroups.count, ordered_ && root),
                          side_of(from, to, ordered_ || !root)});
      }
    };
    if (root) {
      const Rank their_block = leading_block(lower, subgroups.first + theirs);
      const Rank target = leading_block(higher, group);
      if (my_block == target) add(traffic.in, their_block, theirs, mine);
      if (their_block == target && my_block == leading_block(lower, subgroups.first + mine)) {
        add(traffic.out, target, mine, theirs);
      }
      continue;
    }
    // Blocks without a counterpart spread their requests over the smaller subgroup.
    const Span blocks(shares.groups, lower, subgroups.first + theirs);
    const Rank index = my_block - my_blocks.first;
    add(traffic.in, blocks.first + (index < blocks.count ? index : (index + mine) % blocks.count), theirs,
        mine);
    if (index < blocks.count) add(traffic.out, blocks.first + index, mine, theirs);
    const Rank offset = (index + my_blocks.count - theirs % my_blocks.count) % my_blocks.count;
    for (Rank extra = my_blocks.count + offset; extra < blocks.count; extra += my_blocks.count) {
      add(traffic.out, blocks.first + extra, mine, theirs);
    }
  }
  return traffic;
}

}  // namespace treefold::planner
