#include "planner/algorithms/levels.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

#include "planner/algorithms/turns.hpp"
#include "planner/plan/order_keeper.hpp"

namespace treefold::planner {
namespace {

// One message of a level.
struct Piece {
  Seat peer = 0;
  Slice slice;
  Rank subgroup = 0;  // the peer's, counted within the group
  Rank turn = 0;
  Incoming side = Incoming::Left;
};

struct Traffic {
  std::vector<Piece> out, in;

  void sort_by_turn() {
    const auto key = [](const Piece& piece) { return std::tuple(piece.turn, piece.slice.begin, piece.peer); };
    std::ranges::sort(out, {}, key);
    std::ranges::sort(in, {}, key);
  }
};

// The groups of a lower level that make up one group of a higher one.
struct Span {
  Rank first = 0;
  Rank count = 0;

  Span(const Grouping& lower, const Grouping& higher, Rank group)
      : first(lower.group_of(higher.begin(group))),
        count(lower.group_of(higher.end(group) - 1) - first + 1) {}
};

}  // namespace

// Writes one rank's program. Its partial sum is in the input until its first combine, and then in `work_`.
class LevelsExpander::Writer {
 public:
  Writer(const LevelsExpander& source, const Role& role)
      : source_(source),
        stages_(source.scattering_.stages),
        reduces_(has_root(source.plan_.collective)),
        ordered_(source.plan_.ordered),
        me_(source.seats_[role.rank]),
        root_(reduces_ ? source.seats_[role.root] : 0),
        builder_(source.plan_, role, source.scattering_.parts,
                 [&source](Round round, Rank peer, Slice) { return source.contents(round, peer); }),
        held_(builder_.input()),
        work_(reduces_ && me_ != root_ ? Buffer::None : Buffer::Output) {}

  Program write() && {
    std::vector<Traffic> scatters;
    for (std::size_t s = 1; s < stages_.size(); ++s, ++round_) {
      scatters.push_back(scatter_traffic(stages_[s - 1], stages_[s]));
      send_and_fold(scatters.back());
    }
    const Grouping* lower = &stages_.back().groups;
    for (const Grouping& higher : source_.exchanges_) {
      exchange(*std::exchange(lower, &higher), higher);
      ++round_;
    }
    if (seats() == 1) builder_.copy({0, source_.scattering_.parts}, held_, work_);
    for (std::size_t s = scatters.size(); s-- > 0; ++round_) hand_back(scatters[s], stages_[s].groups);
    return std::move(builder_).finish();
  }

 private:
  [[nodiscard]] std::size_t seats() const { return source_.seats_.size(); }
  [[nodiscard]] Rank rank_at(Seat seat) const { return source_.levels_.order[seat]; }

  Buffer work() {
    if (work_ != Buffer::None) return work_;
    Slice hull = stages_.back().slices[me_];
    for (const Shares& stage : stages_) {
      const Slice slice = stage.slices[me_];
      const Rank group = stage.groups.group_of(me_);
      if (slice.begin == slice.end || stage.groups.end(group) - stage.groups.begin(group) == 1) continue;
      hull = hull.begin == hull.end ? slice
                                    : Slice{std::min(hull.begin, slice.begin), std::max(hull.end, slice.end)};
    }
    return work_ = builder_.scratch(hull);
  }

  [[nodiscard]] Traffic scatter_traffic(const Shares& before, const Shares& after) const {
    const Rank group = after.groups.group_of(me_);
    const Span subgroups(before.groups, after.groups, group);
    const Rank mine = before.groups.group_of(me_) - subgroups.first;
    Traffic traffic;
    for (const Seat owner : after.owners_of(group, before.slices[me_])) {
      if (owner == me_) continue;
      const Rank theirs = before.groups.group_of(owner) - subgroups.first;
      traffic.out.push_back({owner, before.slices[me_].within(after.slices[owner]), theirs,
                             turn_of(mine, theirs, subgroups.count, ordered_)});
    }
    for (Rank theirs = 0; theirs < subgroups.count; ++theirs) {
      for (const Seat owner : before.owners_of(subgroups.first + theirs, after.slices[me_])) {
        if (owner == me_) continue;
        traffic.in.push_back({owner, after.slices[me_].within(before.slices[owner]), theirs,
                              turn_of(theirs, mine, subgroups.count, ordered_),
                              side_of(theirs, mine, ordered_)});
      }
    }
    traffic.sort_by_turn();
    return traffic;
  }

  // A subgroup holds its sum once in each of its blocks, the groups of the last Scatter level. In an
  // allreduce every block hears from one block of each other subgroup. In a reduce only the root's, or the
  // first, does.
  [[nodiscard]] Traffic exchange_traffic(const Grouping& lower, const Grouping& higher) const {
    const Shares& shares = stages_.back();
    const Rank group = higher.group_of(me_);
    const Span subgroups(lower, higher, group);
    const Rank mine = lower.group_of(me_) - subgroups.first;
    const Rank my_block = shares.groups.group_of(me_);
    const Span my_blocks(shares.groups, lower, subgroups.first + mine);
    const auto leading_block = [&](const Grouping& grouping, Rank of) {
      return shares.groups.group_of(grouping.group_of(root_) == of ? root_ : grouping.begin(of));
    };

    Traffic traffic;
    for (Rank theirs = 0; theirs < subgroups.count; ++theirs) {
      if (theirs == mine) continue;
      const auto add = [&](std::vector<Piece>& pieces, Rank block, Rank from, Rank to) {
        for (const Seat owner : shares.owners_of(block, shares.slices[me_])) {
          pieces.push_back({owner, shares.slices[me_].within(shares.slices[owner]), theirs,
                            turn_of(from, to, subgroups.count, ordered_ && reduces_),
                            side_of(from, to, ordered_ || !reduces_)});
        }
      };
      if (reduces_) {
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
    traffic.sort_by_turn();
    return traffic;
  }

  void send(const std::vector<Piece>& pieces) {
    for (const Piece& piece : pieces) builder_.send(Round{round_}, rank_at(piece.peer), piece.slice, held_);
  }

  // Turn 0 is the rank's own subgroup handing over what the rank is about to own.
  void send_and_fold(const Traffic& traffic) {
    send(traffic.out);
    if (traffic.in.empty()) return;
    const Buffer sum = work();
    for (const Piece& piece : traffic.in) {
      if (piece.turn == 0) {
        builder_.receive(Round{round_}, rank_at(piece.peer), piece.slice, sum);
      } else {
        const Buffer with = piece.turn == traffic.in.front().turn ? held_ : sum;
        builder_.fold(Round{round_}, rank_at(piece.peer), piece.slice, piece.side, with, sum);
      }
    }
    held_ = sum;
  }

  // Every rank must combine in the same order, which is not the order in which its messages come.
  void exchange(const Grouping& lower, const Grouping& higher) {
    const Traffic traffic = exchange_traffic(lower, higher);
    const Span subgroups(lower, higher, higher.group_of(me_));
    if (reduces_) builder_.post_ahead(Round{round_});
    if (reduces_ || subgroups.count <= 2 || traffic.in.empty()) return send_and_fold(traffic);

    const Slice slice = stages_.back().slices[me_];
    const Rank mine = lower.group_of(me_) - subgroups.first;
    std::vector<Buffer> values(subgroups.count, held_);
    for (Rank theirs = 0; theirs < subgroups.count; ++theirs) {
      if (theirs != mine) values[theirs] = builder_.scratch(slice);
    }
    send(traffic.out);
    for (const Piece& piece : traffic.in) {
      builder_.receive(Round{round_}, rank_at(piece.peer), piece.slice, values[piece.subgroup]);
    }
    Buffer sum = values[0];
    for (Rank next = 1; next < subgroups.count; ++next) {
      const Buffer into = next == subgroups.count - 1 ? work() : next == mine ? sum : values[next];
      builder_.combine(slice, sum, values[next], into);
      sum = into;
    }
    held_ = sum;
  }

  // A scatter's messages in reverse; in a reduce, only those towards the root.
  void hand_back(const Traffic& scatter, const Grouping& subgroups) {
    const auto wants_result = [&](Seat seat) {
      return !reduces_ || subgroups.group_of(seat) == subgroups.group_of(root_);
    };
    for (const Piece& piece : scatter.in) {
      if (wants_result(piece.peer)) builder_.send(Round{round_}, rank_at(piece.peer), piece.slice, work());
    }
    if (!wants_result(me_)) return;
    for (const Piece& piece : scatter.out)
      builder_.receive(Round{round_}, rank_at(piece.peer), piece.slice, work());
  }

  const LevelsExpander& source_;
  const std::vector<Shares>& stages_;
  bool reduces_;
  bool ordered_;
  Seat me_;
  Seat root_;
  OrderKeeper builder_;
  Buffer held_;
  Buffer work_;
  std::int32_t round_ = 0;
};

LevelsExpander::LevelsExpander(const Plan& plan, const Levels& levels)
    : plan_(plan), levels_(levels), seats_(plan.ranks), scattering_(scatter_shares(levels)) {
  for (Seat seat = 0; seat < plan.ranks; ++seat) seats_[levels.order[seat]] = seat;
  for (const Level& level : levels.levels) {
    if (level.mode == Level::Mode::Exchange) exchanges_.emplace_back(level.group_sizes);
  }
}

// On the way up, a message holds the values of its sender's group so far.
CombineOrder::Cover LevelsExpander::contents(Round round, Rank sender) const {
  const auto level = static_cast<std::size_t>(round);
  if (level >= levels_.levels.size()) return {plan_.order->whole()};
  const std::size_t scatters = scattering_.stages.size() - 1;
  const Grouping& groups =
      level <= scatters ? scattering_.stages[level].groups : exchanges_[level - scatters - 1];
  const Rank group = groups.group_of(seats_[sender]);
  const auto [entry, is_new] = covers_.try_emplace({level, group});
  if (is_new) {
    entry->second = plan_.order->cover(
        std::span(levels_.order).subspan(groups.begin(group), groups.end(group) - groups.begin(group)));
  }
  return entry->second;
}

Program LevelsExpander::program(const Role& role) const { return Writer(*this, role).write(); }

}  // namespace treefold::planner
