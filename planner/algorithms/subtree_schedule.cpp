#include "planner/algorithms/subtree_schedule.hpp"

#include <algorithm>
#include <map>

namespace treefold::planner {
namespace {

using Subtree = CombineOrder::Subtree;

// The rank that ends up with a subtree's value.
Rank owner_of(Subtree subtree, const CombineOrder& order, Rank root) {
  const Rank leaf = order.leaf(root).first;
  return subtree.first <= leaf && leaf < subtree.end ? root : order.ranks()[subtree.first];
}

// The siblings along the path from the owner's leaf to the top of a subtree, lowest first.
std::vector<Subtree> siblings_of_owner(Subtree subtree, const CombineOrder& order, Rank root) {
  const Rank leaf = order.leaf(owner_of(subtree, order, root)).first;
  std::vector<Subtree> siblings;
  while (subtree.size() > 1) {
    const auto [left, right] = order.halves(subtree);
    subtree = leaf < left.end ? left : right;
    siblings.push_back(leaf < left.end ? right : left);
  }
  std::ranges::reverse(siblings);
  return siblings;
}

template <class Incoming>
void add_edges(Subtree subtree, const CombineOrder& order, Rank root, const Incoming& incoming, Tree& tree) {
  const Rank parent = owner_of(subtree, order, root);
  for (const Subtree part : incoming(subtree)) {
    add_edges(part, order, root, incoming, tree);
    tree.push_back({owner_of(part, order, root), parent});
  }
}

// The leader's own quarter has one rank fewer to hear from, so it comes first.
void add_quarters(Subtree subtree, Rank leader, const CombineOrder& order, std::vector<bool>& taken,
                  Tree& tree) {
  if (subtree.size() == 1) return;
  std::vector<Subtree> quarters;
  const auto [left, right] = order.halves(subtree);
  for (const Subtree half : {left, right}) {
    if (half.size() == 1) {
      quarters.push_back(half);
      continue;
    }
    const auto [first, second] = order.halves(half);
    quarters.insert(quarters.end(), {first, second});
  }
  const Rank leaf = order.leaf(leader).first;
  std::stable_partition(quarters.begin(), quarters.end(),
                        [&](Subtree part) { return part.first <= leaf && leaf < part.end; });
  for (const Subtree quarter : quarters) {
    const auto ranks = std::span(order.ranks()).subspan(quarter.first, quarter.size());
    const auto child = std::ranges::find_if(ranks, [&](Rank rank) { return !taken[rank]; });
    if (child == ranks.end()) continue;
    taken[*child] = true;
    add_quarters(quarter, *child, order, taken, tree);
    tree.push_back({*child, leader});
  }
}

class SubtreeScheduler {
 public:
  struct Schedule {
    Seconds end{};
    std::vector<Subtree> incoming;  // earliest first
  };

  SubtreeScheduler(const CombineOrder& order, Rank root, const EdgeCosts& costs)
      : order_(order), root_(root), costs_(costs) {}

  // Splits the message that comes last, again and again, and keeps the best that this passes through.
  const Schedule& best_for(Subtree subtree) {
    constexpr std::size_t kMostMessages = 128;
    const auto [entry, is_new] = best_.try_emplace({subtree.first, subtree.end});
    Schedule& best = entry->second;
    if (!is_new || subtree.size() == 1) return best;
    const Rank owner = owner_of(subtree, order_, root_);
    std::vector<Arrival> arrivals;
    const auto expect = [&](Subtree part) {
      const EdgeCost cost = costs_(owner_of(part, order_, root_), owner);
      const Arrival arrival{best_for(part).end + cost.t_m, cost.t_c, part};
      arrivals.insert(std::ranges::upper_bound(arrivals, arrival.time, {}, &Arrival::time), arrival);
    };
    std::ranges::for_each(siblings_of_owner(subtree, order_, root_), expect);
    for (best.end = Seconds::max();;) {
      Seconds end{};
      Seconds work{};
      for (const Arrival& arrival : arrivals) {
        end = std::max(end, arrival.time) + arrival.work;
        work += arrival.work;
      }
      if (end < best.end) {
        best = {end, {}};
        for (const Arrival& arrival : arrivals) best.incoming.push_back(arrival.part);
      }
      const Subtree last = arrivals.back().part;
      if (last.size() == 1 || arrivals.front().time + work >= best.end || arrivals.size() >= kMostMessages)
        return best;
      arrivals.pop_back();
      const auto [left, right] = order_.halves(last);
      expect(left);
      expect(right);
    }
  }

 private:
  struct Arrival {
    Seconds time;
    Seconds work;
    Subtree part;
  };

  const CombineOrder& order_;
  Rank root_;
  const EdgeCosts& costs_;
  std::map<std::pair<Rank, Rank>, Schedule> best_;
};

}  // namespace

Tree subtree_binomial(const CombineOrder& order, Rank root) {
  Tree tree;
  add_edges(
      order.whole(), order, root, [&](Subtree subtree) { return siblings_of_owner(subtree, order, root); },
      tree);
  return tree;
}

Tree quartered_tree(const CombineOrder& order, Rank root) {
  std::vector<bool> taken(order.ranks().size());
  taken[root] = true;
  Tree tree;
  add_quarters(order.whole(), root, order, taken, tree);
  return tree;
}

Tree subtree_schedule(const CombineOrder& order, Rank root, const EdgeCosts& costs) {
  SubtreeScheduler scheduler(order, root, costs);
  Tree tree;
  add_edges(
      order.whole(), order, root, [&](Subtree subtree) { return scheduler.best_for(subtree).incoming; },
      tree);
  return tree;
}

}  // namespace treefold::planner
