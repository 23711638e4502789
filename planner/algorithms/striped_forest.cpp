#include "planner/algorithms/striped_forest.hpp"

#include <numeric>

namespace treefold::planner {
namespace {

class Striper {
 public:
  Striper(const Hierarchy& hierarchy, Rank trees, const std::vector<bool>& slow)
      : hierarchy_(hierarchy), trees_(trees), slow_(1), exits_(hierarchy.tiers.size(), kNoExit) {
    for (const Rank rank : hierarchy.order) slow_[0].push_back(slow[rank]);
    for (const Tier& tier : hierarchy.tiers) {
      std::vector<Rank>& firsts = first_members_.emplace_back(tier.members.size() + 1);
      std::partial_sum(tier.members.begin(), tier.members.end(), firsts.begin() + 1);
      std::vector<bool> all_slow;
      for (std::size_t group = 0; group < tier.members.size(); ++group) {
        const auto members = slow_.back().begin() + firsts[group];
        all_slow.push_back(std::all_of(members, members + tier.members[group], std::identity{}));
      }
      slow_.push_back(std::move(all_slow));
    }
  }

  // Above the tier that `root` would share with its nearest neighbour, that neighbour's group is on top.
  void exit_towards(const Machine& machine, Rank root) {
    const auto separation = [&](Rank rank) { return machine.separation(rank, root); };
    const auto nearest = std::ranges::min_element(hierarchy_.order, {}, separation);
    auto member = static_cast<Rank>(nearest - hierarchy_.order.begin());
    for (std::size_t tier = 0; tier < exits_.size(); ++tier) {
      if (hierarchy_.tiers[tier].separation > separation(*nearest)) exits_[tier] = member;
      const std::vector<Rank>& firsts = first_members_[tier];
      member = static_cast<Rank>(std::ranges::upper_bound(firsts, member) - firsts.begin()) - 1;
    }
  }

  Tree tree(Rank index, std::optional<Rank> root) {
    index_ = index;
    edges_.clear();
    const Rank top = join(hierarchy_.tiers.size(), 0, 0);
    if (root) edges_.push_back({top, *root});
    return edges_;
  }

 private:
  static constexpr Rank kNoExit = -1;

  // Joins a group of tier `height - 1`, whose leader has `busy` children already, and returns that leader.
  Rank join(std::size_t height, Rank group, Rank busy) {
    if (height == 0) return hierarchy_.order[group];
    const std::size_t tier = height - 1;
    std::vector<Rank> members(hierarchy_.tiers[tier].members[group]);
    std::iota(members.begin(), members.end(), first_members_[tier][group]);
    const std::vector<Rank> parents = arrange(tier, members, busy);

    std::vector<Rank> children(members.size());
    children[0] = busy;
    for (std::size_t i = 1; i < members.size(); ++i) ++children[parents[i]];
    for (std::size_t i = 0; i < members.size(); ++i) members[i] = join(tier, members[i], children[i]);
    for (std::size_t i = members.size(); i-- > 1;) edges_.push_back({members[i], members[parents[i]]});
    return members[0];
  }

  // Puts this tree's inner members first, and gives each member's parent as an index.
  std::vector<Rank> arrange(std::size_t tier, std::vector<Rank>& members, Rank busy) const {
    std::vector<Rank> parents(members.size());
    const auto exit = std::ranges::find(members, exits_[tier]);
    const Rank top = exit == members.end() ? 0 : 1;
    if (top == 1) std::iter_swap(members.begin(), exit);
    const std::span<Rank> rest = std::span(members).subspan(top);
    if (rest.size() <= 1) return parents;

    const auto leaves =
        std::stable_partition(rest.begin(), rest.end(), [&](Rank member) { return !slow_[tier][member]; });
    const auto able = static_cast<Rank>((leaves == rest.begin() ? rest.end() : leaves) - rest.begin());
    const Rank first = index_ * able / trees_;
    const Rank inner = std::max(1, (index_ + 1) * able / trees_ - first);
    std::rotate(rest.begin(), rest.begin() + first, rest.begin() + able);

    const auto edges = static_cast<Rank>(rest.size()) - 1;
    const Rank taken = top == 1 ? 0 : busy;
    const Rank arity = (edges + taken + inner - 1) / inner;
    const Rank offset = std::min(taken, arity - 1);
    for (Rank i = 1; i <= edges; ++i) parents[top + i] = top + (i - 1 + offset) / arity;
    return parents;
  }

  const Hierarchy& hierarchy_;
  Rank trees_;
  std::vector<std::vector<bool>> slow_;           // by tier and member
  std::vector<std::vector<Rank>> first_members_;  // by tier and group
  std::vector<Rank> exits_;                       // by tier: the member that must be on top
  Rank index_ = 0;
  Tree edges_;
};

}  // namespace

Forest striped_forest(const Machine& machine, const Hierarchy& hierarchy, Rank trees,
                      const std::vector<bool>& slow, std::optional<Rank> root) {
  Striper striper(hierarchy, trees, slow);
  if (root) striper.exit_towards(machine, *root);
  Forest forest;
  for (Rank index = 0; index < trees; ++index) forest.up.push_back(striper.tree(index, root));
  return forest;
}

}  // namespace treefold::planner
