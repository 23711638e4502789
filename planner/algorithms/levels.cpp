#include "planner/algorithms/levels.hpp"

#include <algorithm>
#include <utility>

#include "planner/plan/order_keeper.hpp"

namespace treefold::planner {

// Writes one rank's program. Its partial sum is in the input until its first combine, and then in `work_`.
class LevelsExpander::Writer {
 public:
  Writer(const LevelsExpander& source, const Role& role)
      : source_(source),
        traffic_(source.traffic_),
        stages_(traffic_.stages()),
        me_(traffic_.seat_of(role.rank)),
        root_(has_root(source.plan_.collective) ? std::optional(traffic_.seat_of(role.root)) : std::nullopt),
        builder_(source.plan_, role, traffic_.parts(),
                 [&source](Round round, Rank peer, Slice) { return source.contents(round, peer); }),
        held_(builder_.input()),
        work_(gets_result(source.plan_.collective, role.rank, role.root) ? Buffer::Output : Buffer::None) {
    for (std::size_t level = 0; level < traffic_.levels(); ++level)
      levels_.push_back(traffic_.at(level, me_, root_));
  }

  Program reduce() && {
    if (source_.levels_.ring) pass_round_ring();
    for (std::size_t level = source_.levels_.ring ? 1 : 0; level < levels_.size(); ++level, ++round_)
      level < traffic_.scatters() ? send_and_fold(levels_[level]) : exchange(levels_[level]);
    if (stages_.front().slices.size() == 1) builder_.copy({0, traffic_.parts()}, held_, work_);
    for (std::size_t level = traffic_.scatters(); level-- > 0; ++round_)
      hand_back(level, [&](Seat seat) { return !root_ || is_with_root(seat, level); });
    return std::move(builder_).finish();
  }

  // A reduce run backwards. What is scattered from the root's subgroup is not gathered there again.
  Program broadcast() && {
    for (std::size_t level = 0; level < traffic_.scatters(); ++level, ++round_) {
      for (const Piece& piece : levels_[level].out) {
        if (is_with_root(me_, level) && piece.peer != root_) send_result(piece);
      }
      for (const Piece& piece : levels_[level].in) {
        if (is_with_root(piece.peer, level) && me_ != root_) receive_result(piece);
      }
    }
    for (std::size_t level = levels_.size(); level-- > 0; ++round_)
      hand_back(level, [&](Seat seat) { return level >= traffic_.scatters() || !is_with_root(seat, level); });
    return std::move(builder_).finish();
  }

 private:
  [[nodiscard]] bool is_with_root(Seat seat, std::size_t level) const {
    const Grouping& subgroups = traffic_.groups_below(level);
    return subgroups.group_of(seat) == subgroups.group_of(*root_);
  }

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

  void send(const std::vector<Piece>& pieces) {
    for (const Piece& piece : pieces)
      builder_.send(Round{round_}, traffic_.rank_at(piece.peer), piece.slice, held_);
  }

  void pass_round_ring() {
    const auto [ring, first] = source_.ring_at(me_);
    const std::span<const Slice> slices = std::span(stages_[1].slices).subspan(first);
    std::vector<Buffer> sums(ring.turns() + 1, held_);
    for (Rank turn = 0; turn < ring.turns(); ++turn) {
      const auto [sent, to, folded, from] = ring.at(turn, me_ - first);
      builder_.hand_over(Round{turn}, traffic_.rank_at(first + to), slices[sent], sums[sent]);
      // Only the rank's own slice need lie within what work() covers.
      const Buffer sum = work_ == Buffer::Output || first + folded == me_ ? work()
                         : sums[folded] == held_                          ? builder_.scratch(slices[folded])
                                                                          : sums[folded];
      builder_.fold(Round{turn}, traffic_.rank_at(first + from), slices[folded], Incoming::Left,
                    std::exchange(sums[folded], sum), sum);
    }
    held_ = sums[me_ - first];
    round_ = source_.first_rounds_;
  }

  // Turn 0 is the rank's own subgroup handing over what the rank is about to own.
  void send_and_fold(const Traffic& traffic) {
    send(traffic.out);
    if (traffic.in.empty()) return;
    const Buffer sum = work();
    for (const Piece& piece : traffic.in) {
      if (piece.turn == 0) {
        builder_.receive(Round{round_}, traffic_.rank_at(piece.peer), piece.slice, sum);
      } else {
        const Buffer with = piece.turn == traffic.in.front().turn ? held_ : sum;
        builder_.fold(Round{round_}, traffic_.rank_at(piece.peer), piece.slice, piece.side, with, sum);
      }
    }
    held_ = sum;
  }

  // Every rank must combine in the same order, which is not the order in which its messages come.
  void exchange(const Traffic& traffic) {
    if (root_) builder_.post_ahead(Round{round_});
    if (root_ || traffic.subgroups <= 2 || traffic.in.empty()) return send_and_fold(traffic);

    const Slice slice = stages_.back().slices[me_];
    std::vector<Buffer> values(traffic.subgroups, held_);
    for (Rank theirs = 0; theirs < traffic.subgroups; ++theirs) {
      if (theirs != traffic.own) values[theirs] = builder_.scratch(slice);
    }
    send(traffic.out);
    for (const Piece& piece : traffic.in)
      builder_.receive(Round{round_}, traffic_.rank_at(piece.peer), piece.slice, values[piece.subgroup]);
    Buffer sum = values[0];
    for (Rank next = 1; next < traffic.subgroups; ++next) {
      const Buffer into = next == traffic.subgroups - 1 ? work() : next == traffic.own ? sum : values[next];
      builder_.combine(slice, sum, values[next], into);
      sum = into;
    }
    held_ = sum;
  }

  void send_result(const Piece& piece) {
    builder_.send(Round{round_}, traffic_.rank_at(piece.peer), piece.slice, work());
  }
  void receive_result(const Piece& piece) {
    builder_.receive(Round{round_}, traffic_.rank_at(piece.peer), piece.slice, work());
  }

  // A level's messages in reverse, to those who want them.
  template <class Wants>
  void hand_back(std::size_t level, Wants wants) {
    for (const Piece& piece : levels_[level].in) {
      if (wants(piece.peer)) send_result(piece);
    }
    if (!wants(me_)) return;
    for (const Piece& piece : levels_[level].out) receive_result(piece);
  }

  const LevelsExpander& source_;
  const LevelTraffic& traffic_;
  const std::vector<Shares>& stages_;
  Seat me_;
  std::optional<Seat> root_;
  std::vector<Traffic> levels_;
  OrderKeeper builder_;
  Buffer held_;
  Buffer work_;
  std::int32_t round_ = 0;
};

LevelsExpander::LevelsExpander(const Plan& plan, const Levels& levels)
    : plan_(plan), levels_(levels), traffic_(plan, levels) {
  if (!levels.ring) return;
  for (const Rank size : levels.levels.front().group_sizes) {
    rings_.try_emplace(size, size, plan.order != nullptr);
    first_rounds_ = std::max(first_rounds_, size - 1);
  }
}

std::pair<const SliceRing&, Seat> LevelsExpander::ring_at(Seat seat) const {
  const Grouping& groups = traffic_.groups_below(1);
  const Rank group = groups.group_of(seat);
  return {rings_.at(groups.end(group) - groups.begin(group)), groups.begin(group)};
}

// On the way up, a message holds the values of its sender's group so far.
CombineOrder::Cover LevelsExpander::contents(Round round, Rank sender) const {
  if (levels_.ring && round < Round{first_rounds_}) {
    const auto [ring, first] = ring_at(traffic_.seat_of(sender));
    std::vector<Rank> ranks = ring.contents(static_cast<Rank>(round), traffic_.seat_of(sender) - first);
    for (Rank& rank : ranks) rank = traffic_.rank_at(first + rank);
    return plan_.order->cover(ranks);
  }
  const auto level = static_cast<std::size_t>(round) + 1 - first_rounds_;
  if (level >= traffic_.levels()) return {plan_.order->whole()};
  const Grouping& groups = traffic_.groups_below(level);
  const Rank group = groups.group_of(traffic_.seat_of(sender));
  const auto [entry, is_new] = covers_.try_emplace({level, group});
  if (is_new) {
    entry->second = plan_.order->cover(
        std::span(levels_.order).subspan(groups.begin(group), groups.end(group) - groups.begin(group)));
  }
  return entry->second;
}

Program LevelsExpander::program(const Role& role) const {
  return starts_at_root(plan_.collective) ? Writer(*this, role).broadcast() : Writer(*this, role).reduce();
}

}  // namespace treefold::planner
