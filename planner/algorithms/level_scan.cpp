// A scan on an allreduce's levels. Going up, each owner keeps the running sums of its group's subgroups.
// Coming down, it hands each subgroup the sum of all ranks before it, in place of the total. Source:
// Blelloch, "Prefix Sums and Their Applications"; where levels exchange, the hypercube scan in Grama, Gupta,
// Karypis and Kumar, "Introduction to Parallel Computing".
// Cost: the messages of the allreduce, less some, and up to twice its combines.
//
// If the plan has a CombineOrder, every group must be a subtree of it. The ranks before a given one then make
// up a few largest subtrees, whose sums are combined from left to right, whatever the levels are.
#include "planner/algorithms/level_scan.hpp"

#include <map>

namespace treefold::planner {
namespace {

class LevelScan {
 public:
  LevelScan(const Plan& plan, const LevelTraffic& traffic, const Role& role)
      : traffic_(traffic),
        order_(plan.order.get()),
        me_(role.rank),
        exclusive_(is_exclusive(plan.collective)),
        builder_(traffic.parts(), plan.window, role.in_place),
        total_(builder_.input()) {}

  Program write() && {
    std::vector<Sums> levels;
    for (std::size_t level = 0; level < traffic_.levels(); ++level, ++round_) {
      const Sums& sums = levels.emplace_back(add_up(level));
      if (order_ == nullptr && level >= traffic_.scatters() && sums.traffic.own > 0 && !sums.running.empty())
        before_ = joined(sums.slice, sums.running[sums.traffic.own - 1], before_, before_);
    }
    for (std::size_t level = levels.size(); order_ != nullptr && level-- > traffic_.scatters();) {
      if (!is_empty(levels[level].slice))
        before_ = prefix_in_order(levels[level], level, levels[level].traffic.own);
    }
    for (std::size_t level = traffic_.scatters(); level-- > 0; ++round_) hand_down(levels[level], level);

    const Slice whole{0, traffic_.parts()};
    if (before_ != Buffer::None && !exclusive_) {
      builder_.combine(whole, before_, builder_.input(), Buffer::Output);
    } else if (before_ != Buffer::None || !exclusive_) {
      builder_.copy(whole, exclusive_ ? before_ : builder_.input(), Buffer::Output);
    }
    return std::move(builder_).finish();
  }

 private:
  using Subtree = CombineOrder::Subtree;
  using BySubtree = std::map<std::pair<Rank, Rank>, Buffer>;

  struct Sums {
    Traffic traffic;
    Slice slice;
    std::vector<Buffer> running;  // of the first j + 1 subgroups; empty if the rank owns nothing
    // In place of those, where there is an order: the sums of subtrees, and of all ranks up to their ends.
    BySubtree subtrees, prefixes;
  };

  static bool is_empty(Slice slice) { return slice.begin >= slice.end; }

  [[nodiscard]] Slice share(std::size_t level) const {
    return traffic_.stages()[std::min(level, traffic_.scatters())].slices[me_];
  }

  // left op right, where either may be absent. The result is made in `place` if that is scratch memory.
  Buffer joined(Slice slice, Buffer left, Buffer right, Buffer place) {
    if (left == Buffer::None || right == Buffer::None) return left == Buffer::None ? right : left;
    const Buffer into = is_scratch(place) ? place : builder_.scratch(slice);
    builder_.combine(slice, left, right, into);
    return into;
  }

  // This rank's group, among those that a level joins or, for levels(), that of all ranks.
  [[nodiscard]] Subtree own_group(std::size_t level) const {
    const Grouping& groups = traffic_.groups_below(level);
    return {groups.begin(groups.group_of(me_)), groups.end(groups.group_of(me_))};
  }

  [[nodiscard]] Subtree subgroup_at(std::size_t level, Rank subgroup) const {
    const Grouping& groups = traffic_.groups_below(level);
    const Rank group = groups.group_of(own_group(level + 1).first) + subgroup;
    return {groups.begin(group), groups.end(group)};
  }

  Buffer sum_in_order(Sums& sums, Subtree subtree) {
    const auto [sum, is_new] = sums.subtrees.try_emplace({subtree.first, subtree.end});
    if (!is_new) return sum->second;
    const auto [left, right] = order_->halves(subtree);
    const Buffer first = sum_in_order(sums, left);
    return sum->second = joined(sums.slice, first, sum_in_order(sums, right), Buffer::None);
  }

  // The sum of all ranks before a subgroup, given that of those before its group.
  Buffer prefix_in_order(Sums& sums, std::size_t level, Rank subgroup) {
    const Rank end = subgroup_at(level, subgroup).first;
    Buffer prefix = before_;
    for (Subtree rest = own_group(level + 1); rest.first < end;) {
      const auto [left, right] = order_->halves(rest);
      rest = end < left.end ? left : right;
      if (rest == left) continue;
      const auto [known, is_new] = sums.prefixes.try_emplace({left.first, left.end});
      if (is_new) known->second = joined(sums.slice, prefix, sum_in_order(sums, left), Buffer::None);
      prefix = known->second;
    }
    return prefix;
  }

  Sums add_up(std::size_t level) {
    Sums sums{traffic_.at(level, me_), share(level + 1)};
    const Rank own = sums.traffic.own;
    const bool scatters = level < traffic_.scatters();
    // Nobody needs the total of all ranks, nor what follows itself in the last exchange.
    const bool last = level + 1 == traffic_.levels();
    const auto needed_by = [&](Rank owner) {
      return !last ? sums.traffic.subgroups : scatters ? sums.traffic.subgroups - 1 : owner;
    };
    for (const Piece& piece : sums.traffic.out) {
      if (own < needed_by(piece.subgroup)) builder_.send(Round{round_}, piece.peer, piece.slice, total_);
    }
    if (is_empty(sums.slice)) return sums;

    const Slice kept = share(level).within(sums.slice);
    for (Rank subgroup = 0; subgroup < needed_by(own); ++subgroup) {
      const bool in_hand = subgroup == own && kept == sums.slice;
      sums.running.push_back(in_hand ? total_ : builder_.scratch(sums.slice));
      if (subgroup == own && !is_empty(kept)) builder_.copy(kept, total_, sums.running.back());
    }
    for (const Piece& piece : sums.traffic.in) {
      if (piece.subgroup < needed_by(own))
        builder_.receive(Round{round_}, piece.peer, piece.slice, sums.running[piece.subgroup]);
    }
    if (order_ != nullptr) {
      for (Rank subgroup = 0; subgroup < std::ssize(sums.running); ++subgroup) {
        const Subtree subtree = subgroup_at(level, subgroup);
        sums.subtrees[{subtree.first, subtree.end}] = sums.running[subgroup];
      }
      if (!last) total_ = sum_in_order(sums, own_group(level + 1));
      return sums;
    }
    for (Rank next = 1; next < std::ssize(sums.running); ++next) {
      Buffer& sum = sums.running[next];
      sum = joined(sums.slice, sums.running[next - 1], sum, sum == total_ ? Buffer::None : sum);
    }
    if (!last) total_ = sums.running.back();
    return sums;
  }

  void hand_down(Sums& sums, std::size_t level) {
    std::vector<Buffer> prefixes{before_};  // by subgroup
    for (Rank next = 1; next < sums.traffic.subgroups && !is_empty(sums.slice); ++next) {
      prefixes.push_back(order_ != nullptr
                             ? prefix_in_order(sums, level, next)
                             : joined(sums.slice, before_, sums.running[next - 1], sums.running[next - 1]));
    }
    for (const Piece& piece : sums.traffic.in) {
      if (prefixes[piece.subgroup] != Buffer::None)
        builder_.send(Round{round_}, piece.peer, piece.slice, prefixes[piece.subgroup]);
    }
    before_ = Buffer::None;
    if (traffic_.groups_below(level).group_of(me_) == 0 || is_empty(share(level))) return;

    const bool final = level == 0 && exclusive_ && builder_.input() != Buffer::Output;
    before_ = final ? Buffer::Output : builder_.scratch(share(level));
    if (const Slice kept = share(level).within(sums.slice); !is_empty(kept))
      builder_.copy(kept, prefixes[sums.traffic.own], before_);
    for (const Piece& piece : sums.traffic.out)
      builder_.receive(Round{round_}, piece.peer, piece.slice, before_);
  }

  const LevelTraffic& traffic_;
  const CombineOrder* order_;
  Rank me_;  // and its seat
  bool exclusive_;
  Builder builder_;
  Buffer total_;                  // of this rank's group so far, for its share
  Buffer before_ = Buffer::None;  // of the ranks known to come before, for its share; None if there are none
  std::int32_t round_ = 0;
};

}  // namespace

Program level_scan(const Plan& plan, const LevelTraffic& traffic, const Role& role) {
  return LevelScan(plan, traffic, role).write();
}

}  // namespace treefold::planner
