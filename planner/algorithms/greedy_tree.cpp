#include "planner/algorithms/greedy_tree.hpp"

#include <bit>
#include <queue>

#include "planner/algorithms/optimal_tree.hpp"

namespace treefold::planner {
namespace {

// Renumbers an optimal tree so that it is rooted at `root` and combines in order. Each subtree takes a run of
// ranks beside what its parent has combined so far. No subtree outnumbers that, so placing the last ones
// first, below the parent wherever they fit, always leaves the parent the rank it needs.
Tree in_rank_order(const Tree& shape, Rank root) {
  const auto nodes = static_cast<Rank>(shape.size()) + 1;
  std::vector<Rank> sizes(nodes, 1);
  for (const Edge& edge : shape) sizes[edge.parent] += sizes[edge.child];

  struct Run {
    Rank rank = 0;
    Rank begin = 0;  // of the part not yet given to children
    Rank end = 0;
  };
  std::vector<Run> runs(nodes);
  runs[0] = {root, 0, nodes};
  Tree tree(shape.size());
  for (std::size_t i = shape.size(); i-- > 0;) {
    Run& parent = runs[shape[i].parent];
    const Rank size = sizes[shape[i].child];
    const bool below = parent.begin + size <= parent.rank;
    const Rank begin = below ? parent.begin : parent.end - size;
    (below ? parent.begin : parent.end) = below ? begin + size : begin;
    const Rank nearest = below ? begin + size - 1 : begin;
    runs[shape[i].child] = {nearest, begin, begin + size};
    tree[i] = {nearest, parent.rank};
  }
  return tree;
}

// As optimal_tree, backwards from the finish. `members` are adopted in their order, after the first.
void grow_greedily(std::span<const Rank> members, const EdgeCosts& costs, Tree& tree) {
  using Slot = std::pair<Seconds, Rank>;  // when a combine by this member could start
  std::priority_queue<Slot, std::vector<Slot>, std::greater<>> free;
  std::vector<Seconds> usual(members.size());
  usual[0] = costs(members[1], members[0]).t_c;
  free.emplace(usual[0], 0);
  const auto first_edge = std::ssize(tree);
  for (Rank child = 1; child < std::ssize(members); ++child) {
    const auto [time, parent] = free.top();
    free.pop();
    tree.push_back({members[child], members[parent]});
    const EdgeCost cost = costs(members[child], members[parent]);
    const Seconds start = time - usual[parent] + cost.t_c;
    usual[child] = costs(members[parent], members[child]).t_c;
    free.emplace(start + usual[parent], parent);
    free.emplace(start + cost.t_m + usual[child], child);
  }
  std::reverse(tree.begin() + first_edge, tree.end());
}

// Calls join(leaders of a group's members, index of the one that leads the group), from the lowest tier up.
template <class Join>
void climb(const Hierarchy& hierarchy, Rank root, std::span<const Seconds> slowness, Join join) {
  std::vector<Rank> leaders = hierarchy.order;
  for (const Tier& tier : hierarchy.tiers) {
    auto first = leaders.begin();
    for (std::size_t group = 0; group < tier.members.size(); first += tier.members[group++]) {
      const std::span<Rank> members(first, tier.members[group]);
      const auto leader = std::ranges::min_element(
          members, {}, [&](Rank rank) { return std::pair(rank != root, slowness[rank]); });
      const Rank leading_rank = *leader;
      if (members.size() > 1) join(members, static_cast<Rank>(leader - members.begin()));
      leaders[group] = leading_rank;
    }
  }
}

}  // namespace

Tree greedy_tree(const Hierarchy& hierarchy, Rank root, std::span<const Seconds> slowness,
                 const EdgeCosts& costs) {
  Tree tree;
  climb(hierarchy, root, slowness, [&](std::span<Rank> members, Rank leader) {
    std::rotate(members.begin(), members.begin() + leader, members.end());
    std::ranges::stable_sort(members.subspan(1), {}, [&](Rank rank) { return slowness[rank]; });
    grow_greedily(members, costs, tree);
  });
  return tree;
}

Tree ordered_tree(const Hierarchy& hierarchy, Rank root, std::span<const Seconds> slowness,
                  const EdgeCosts& costs) {
  Tree tree;
  climb(hierarchy, root, slowness, [&](std::span<Rank> members, Rank leader) {
    const auto count = static_cast<Rank>(members.size());
    const EdgeCost cost = costs(members[(leader + count / 2) % count], members[leader]);
    for (const Edge& edge : in_rank_order(optimal_tree(count, cost.t_c, cost.t_m).tree, leader)) {
      tree.push_back({members[edge.child], members[edge.parent]});
    }
  });
  return tree;
}

Tree narrow_tree(const Hierarchy& hierarchy, Rank root, std::span<const Seconds> slowness,
                 const EdgeCosts& costs) {
  Tree tree;
  climb(hierarchy, root, slowness, [&](std::span<Rank> members, Rank leader) {
    const auto count = static_cast<Rank>(members.size());
    std::rotate(members.begin(), members.begin() + leader, members.end());
    const EdgeCost cost = costs(members[count / 2], members[0]);
    const Rank most_messages = std::max(2, static_cast<Rank>(std::bit_width(members.size())) - 1);
    for (const Edge& edge : in_rank_order(optimal_tree(count, cost.t_c, cost.t_m, most_messages).tree, 0))
      tree.push_back({members[edge.child], members[edge.parent]});
  });
  return tree;
}

}  // namespace treefold::planner
