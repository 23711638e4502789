#include "planner/algorithms/deadline_tree.hpp"

#include <tuple>
#include <utility>

namespace treefold::planner {
namespace {

// Only so many members of a group are compared, which keeps the search linear.
constexpr Rank kLookAhead = 8;
constexpr int kDeepestTree = 64;

// The hierarchy as a tree of regions, whose leaves are the ranks, with a count of those not yet adopted.
class Regions {
 public:
  using Id = Rank;
  static constexpr Id kNone = -1;

  Regions(const Hierarchy& hierarchy, std::span<const Seconds> slowness) : ranks_(hierarchy.order) {
    regions_.resize(ranks_.size());
    Id next = 0;
    for (const Tier& tier : hierarchy.tiers) {
      for (std::size_t group = 0; group < tier.members.size(); ++group) {
        const Id first = std::exchange(next, next + tier.members[group]);
        for (Id member = first; member < next; ++member)
          regions_[member].parent = static_cast<Id>(regions_.size());
        regions_.push_back({.first = first, .last = next - 1, .waiting = tier.sizes[group]});
        if (first < std::ssize(ranks_)) {
          std::ranges::stable_sort(ranks_.begin() + first, ranks_.begin() + next, {},
                                   [&](Rank rank) { return slowness[rank]; });
        }
      }
    }
  }

  [[nodiscard]] Rank rank(Id leaf) const { return ranks_[leaf]; }
  [[nodiscard]] Id leaf(Rank rank) const {
    return static_cast<Id>(std::ranges::find(ranks_, rank) - ranks_.begin());
  }
  [[nodiscard]] Id parent(Id region) const { return regions_[region].parent; }

  void adopt(Id leaf) {
    for (Id region = leaf; region != kNone; region = parent(region)) --regions_[region].waiting;
  }

  // The fastest and the slowest waiting rank in the fullest part of `region`, other than its member `except`.
  std::pair<Id, Id> waiting_in(Id region, Id except) {
    if (regions_[region].waiting == (except == kNone ? 0 : regions_[except].waiting)) return {kNone, kNone};
    Region& group = regions_[region];
    while (regions_[group.first].waiting == 0) ++group.first;
    while (regions_[group.last].waiting == 0) --group.last;
    if (group.first < std::ssize(ranks_)) return {group.first, group.last};
    Id fullest = kNone;
    for (Id member = group.first, seen = 0; member <= group.last && seen < kLookAhead; ++member) {
      if (member == except || regions_[member].waiting == 0) continue;
      if (seen++ == 0 || regions_[member].waiting > regions_[fullest].waiting) fullest = member;
    }
    return waiting_in(fullest, kNone);
  }

 private:
  struct Region {
    Id parent = kNone;
    Id first = 0;  // no member outside [first, last] has a waiting rank
    Id last = 0;
    Rank waiting = 1;
  };

  std::vector<Rank> ranks_;
  std::vector<Region> regions_;
};

struct Adoption {
  Regions regions;
  const EdgeCosts& costs;
  Tree tree;

  // `leaf` must be done in `time`. It spends its last moments on the most distant ranks, up to `region`.
  void fill(Regions::Id leaf, Regions::Id region, Seconds time, int depth) {
    const Rank parent = regions.rank(leaf);
    while (region != leaf && depth < kDeepestTree) {
      Regions::Id own = leaf;
      while (regions.parent(own) != region) own = regions.parent(own);
      auto [child, slowest] = regions.waiting_in(region, own);
      EdgeCost cost =
          child == Regions::kNone ? EdgeCost{time, Seconds::max()} : costs(regions.rank(child), parent);
      if (cost.t_m > time - cost.t_c) {
        region = own;
        continue;
      }
      // A child with no time for children of its own may as well be a slow one.
      if (slowest != child && 2 * (cost.t_c + cost.t_m) > time) {
        const EdgeCost slow = costs(regions.rank(slowest), parent);
        if (slow.t_c + slow.t_m <= time) std::tie(child, cost) = std::pair(slowest, slow);
      }
      regions.adopt(child);
      tree.push_back({regions.rank(child), parent});
      time -= cost.t_c;
      fill(child, region, time - cost.t_m, depth + 1);
    }
  }
};

}  // namespace

std::optional<Tree> deadline_tree(const Hierarchy& hierarchy, Rank root, std::span<const Seconds> slowness,
                                  const EdgeCosts& costs, Seconds deadline) {
  Adoption adoption{Regions(hierarchy, slowness), costs};
  const Regions::Id leaf = adoption.regions.leaf(root);
  Regions::Id whole = leaf;
  while (adoption.regions.parent(whole) != Regions::kNone) whole = adoption.regions.parent(whole);
  adoption.regions.adopt(leaf);
  adoption.fill(leaf, whole, deadline, 0);
  if (adoption.tree.size() + 1 < hierarchy.order.size()) return std::nullopt;
  std::ranges::reverse(adoption.tree);
  return std::move(adoption.tree);
}

}  // namespace treefold::planner
