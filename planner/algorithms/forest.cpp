#include "planner/algorithms/forest.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "planner/plan/order_keeper.hpp"

namespace treefold::planner {
namespace {

Tree with_swapped(Tree tree, Rank a, Rank b) {
  for (Edge& edge : tree) {
    for (Rank* end : {&edge.child, &edge.parent}) *end = *end == a ? b : *end == b ? a : *end;
  }
  return tree;
}

// What a rank does in one tree in one round. Within a round, sends come first.
struct Duty {
  enum class Kind : std::uint8_t { SendUp, SendDown, FoldChildren, ReceiveResult };
  std::int32_t round = 0;
  Kind kind = Kind::SendUp;
  std::int64_t tree = 0;
  auto operator<=>(const Duty&) const = default;
};

}  // namespace

RootedTree::RootedTree(const Tree& tree, Rank ranks)
    : parents_(ranks, kNoParent), first_child_(ranks + 2), children_(tree.size()), depths_(ranks) {
  for (const Edge& edge : tree) {
    parents_[edge.child] = edge.parent;
    ++first_child_[edge.parent + 2];
  }
  std::partial_sum(first_child_.begin(), first_child_.end(), first_child_.begin());
  for (const Edge& edge : tree) children_[first_child_[edge.parent + 1]++] = edge.child;

  top_down_.reserve(ranks);
  top_down_.push_back(static_cast<Rank>(std::ranges::find(parents_, kNoParent) - parents_.begin()));
  for (std::size_t i = 0; i < top_down_.size(); ++i) {
    for (const Rank child : children(top_down_[i])) {
      depths_[child] = depths_[top_down_[i]] + 1;
      top_down_.push_back(child);
    }
  }
}

std::vector<Rank> RootedTree::ranks_below(Rank top) const {
  std::vector<Rank> ranks{top};
  for (std::size_t i = 0; i < ranks.size(); ++i)
    std::ranges::copy(children(ranks[i]), std::back_inserter(ranks));
  return ranks;
}

Tree take_over(const Tree& tree, Rank ranks, Rank root) {
  const RootedTree old(tree, ranks);
  std::vector<bool> moved(ranks);
  moved[root] = true;
  Tree adopted;
  for (Rank below = root; below != old.root(); below = old.parent(below)) {
    const std::span<const Rank> siblings = old.children(old.parent(below));
    adopted.push_back({old.parent(below), root});
    for (auto later = std::ranges::find(siblings, below) + 1; later != siblings.end(); ++later) {
      adopted.push_back({*later, root});
    }
  }
  for (const Edge& edge : adopted) moved[edge.child] = true;
  Tree result;
  std::ranges::copy_if(tree, std::back_inserter(result),
                       [&](const Edge& edge) { return !moved[edge.child]; });
  result.insert(result.end(), adopted.begin(), adopted.end());
  return result;
}

ForestExpander::ForestExpander(const Plan& plan, const Forest& forest, Rank root) : plan_(plan) {
  for (const Tree& tree : forest.up) {
    RootedTree& rooted = up_.emplace_back(tree, plan.ranks);
    if (has_root(plan.collective) && rooted.root() != root) {
      rooted = {plan.ordered ? take_over(tree, plan.ranks, root) : with_swapped(tree, rooted.root(), root),
                plan.ranks};
    }
    if (!starts_at_root(plan.collective)) up_rounds_ = std::max(up_rounds_, rooted.height());
  }
  for (const Tree& tree : forest.down) down_.emplace_back(tree, plan.ranks);
}

Program ForestExpander::program(const Role& role) const {
  const Rank me = role.rank;
  const bool reduces = !starts_at_root(plan_.collective);
  const bool broadcasts = reaches_all(plan_.collective);
  const std::vector<RootedTree>& down = down_.empty() || !reduces ? up_ : down_;
  const auto trees = std::ssize(up_);

  std::vector<Duty> duties;
  for (std::int64_t t = 0; t < trees; ++t) {
    const std::int32_t up_round = up_rounds_ - up_[t].depth(me);
    const bool is_root = up_[t].root() == me;
    if (reduces && !up_[t].children(me).empty())
      duties.push_back({up_round - 1, Duty::Kind::FoldChildren, t});
    if (reduces && !is_root) duties.push_back({up_round, Duty::Kind::SendUp, t});
    if (!broadcasts) continue;
    const std::int32_t down_round = up_rounds_ + down[t].depth(me);
    if (!is_root) duties.push_back({down_round - 1, Duty::Kind::ReceiveResult, t});
    duties.push_back({down_round, Duty::Kind::SendDown, t});
  }
  std::sort(duties.begin(), duties.end());

  OrderKeeper builder(plan_, role, trees, [&](Round round, Rank peer, Slice slice) {
    return round < Round{up_rounds_} ? plan_.order->cover(up_[slice.begin].ranks_below(peer))
                                     : CombineOrder::Cover{plan_.order->whole()};
  });
  if (reduces && plan_.ranks == 1) builder.copy({0, trees}, builder.input(), Buffer::Output);
  std::vector<Buffer> held(trees, builder.input());
  for (const auto& [number, kind, t] : duties) {
    const Round round{number};
    const Slice slice{t, t + 1};
    switch (kind) {
      case Duty::Kind::SendUp: builder.hand_over(round, up_[t].parent(me), slice, held[t]); break;
      case Duty::Kind::ReceiveResult:
        builder.receive(round, down[t].parent(me), slice, Buffer::Output);
        break;
      case Duty::Kind::FoldChildren: {
        const Buffer sum = broadcasts || me == role.root ? Buffer::Output : builder.scratch(slice);
        for (const Rank child : up_[t].children(me)) {
          const Incoming side = plan_.ordered && child > me ? Incoming::Right : Incoming::Left;
          builder.fold(round, child, slice, side, std::exchange(held[t], sum), sum);
        }
        break;
      }
      case Duty::Kind::SendDown: {
        const std::span<const Rank> children = down[t].children(me);
        for (auto child = children.rbegin(); child != children.rend(); ++child) {
          builder.send(round, *child, slice, Buffer::Output);
        }
        break;
      }
    }
  }
  return std::move(builder).finish();
}

}  // namespace treefold::planner
