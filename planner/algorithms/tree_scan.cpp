// A scan on one tree. Subtrees' sums go up, and each subtree is sent the sum of all ranks before it. Nothing
// comes down to the subtrees that hold rank 0, so a chain from the first rank to the last is one way only.
// Source: Sanders and Traeff, "Parallel Prefix (Scan) Algorithms for MPI".
// Cost: up to twice the tree's depth in hops; a chain of s segments takes n + s - 2 hops of one segment.
#include "planner/algorithms/tree_scan.hpp"

#include <algorithm>

namespace treefold::planner {

class TreeScanExpander::Writer {
 public:
  Writer(const TreeScanExpander& source, const Role& role)
      : source_(source),
        tree_(source.tree_),
        me_(role.rank),
        exclusive_(is_exclusive(source.plan_.collective)),
        builder_(1, source.plan_.window, role.in_place),
        members_(tree_.children(me_).begin(), tree_.children(me_).end()) {
    members_.push_back(me_);
    std::ranges::sort(members_);
  }

  Program write() && {
    add_up(tree_.height() - tree_.depth(me_));
    hand_down(tree_.height() + tree_.depth(me_));
    return std::move(builder_).finish();
  }

 private:
  static constexpr Slice kWhole{};

  [[nodiscard]] bool is_first() const { return source_.holds_first_[me_]; }

  // Where to make the sum of the first so many members: in Output if it is the result, and the input can
  // spare that.
  Buffer place_for(std::size_t members) {
    const bool spares_input =
        builder_.input() != Buffer::Output || (source_.holds_last_[me_] && members_.back() == me_);
    const bool is_result =
        is_first() && (exclusive_ ? members < members_.size() && members_[members] == me_ && spares_input
                                  : members_[members - 1] == me_);
    return is_result ? Buffer::Output : builder_.scratch(kWhole);
  }

  void add_up(std::int32_t round) {
    const bool last = source_.holds_last_[me_];
    const std::size_t needed = members_.size() - (last && (exclusive_ || members_.back() != me_) ? 1 : 0);
    running_.push_back(Buffer::None);
    if (!exclusive_ && members_.size() > 1 && members_[1] == me_) {  // straight out of the message
      running_.insert(running_.end(), {Buffer::None, place_for(2)});
      builder_.fold(Round{round - 1}, members_[0], kWhole, Incoming::Left, builder_.input(), running_.back());
    }
    while (running_.size() <= needed) {
      const Rank member = members_[running_.size() - 1];
      const Buffer left = running_.back();
      const Buffer sum =
          left == Buffer::None && member == me_ ? builder_.input() : place_for(running_.size());
      if (member == me_) {
        if (left != Buffer::None) builder_.combine(kWhole, left, builder_.input(), sum);
      } else if (left == Buffer::None) {
        builder_.receive(Round{round - 1}, member, kWhole, sum);
      } else {
        builder_.fold(Round{round - 1}, member, kWhole, Incoming::Right, left, sum);
      }
      running_.push_back(sum);
    }
    if (!last) builder_.send(Round{round}, tree_.parent(me_), kWhole, running_.back());
  }

  void hand_down(std::int32_t round) {
    Buffer before = Buffer::None;
    if (!is_first())
      builder_.receive(Round{round - 1}, tree_.parent(me_), kWhole, before = builder_.scratch(kWhole));
    const auto sum_of = [&](std::size_t members, bool is_result) {
      if (before == Buffer::None || members == 0) return members == 0 ? before : running_[members];
      const Buffer own = running_[members];
      const Buffer into = is_result ? Buffer::Output : builder_.scratch(kWhole);
      builder_.combine(kWhole, before, own, into);
      return into;
    };
    std::size_t own = 0;
    for (std::size_t member = members_.size(); member-- > 0;) {
      if (members_[member] == me_) {
        own = member;
      } else if (const Buffer prefix = sum_of(member, false); prefix != Buffer::None) {
        builder_.send(Round{round}, members_[member], kWhole, prefix);
      }
    }
    if (const Buffer result = sum_of(exclusive_ ? own : own + 1, true); result != Buffer::None)
      builder_.copy(kWhole, result, Buffer::Output);
  }

  const TreeScanExpander& source_;
  const RootedTree& tree_;
  Rank me_;
  bool exclusive_;
  Builder builder_;
  std::vector<Rank> members_;    // its children and itself, in rank order
  std::vector<Buffer> running_;  // the sum of the first j members' subtrees, for those j that are needed
};

TreeScanExpander::TreeScanExpander(const Plan& plan, const Tree& tree)
    : plan_(plan), tree_(tree, plan.ranks), holds_first_(plan.ranks), holds_last_(plan.ranks) {
  for (Rank rank = 0; rank != RootedTree::kNoParent; rank = tree_.parent(rank)) holds_first_[rank] = true;
  for (Rank rank = plan.ranks - 1; rank != RootedTree::kNoParent; rank = tree_.parent(rank))
    holds_last_[rank] = true;
}

Program TreeScanExpander::program(const Role& role) const { return Writer(*this, role).write(); }

}  // namespace treefold::planner
