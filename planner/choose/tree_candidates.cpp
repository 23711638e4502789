#include <bit>
#include <numeric>

#include "planner/algorithms/binomial_tree.hpp"
#include "planner/algorithms/deadline_tree.hpp"
#include "planner/algorithms/greedy_tree.hpp"
#include "planner/choose/candidate.hpp"

namespace treefold::planner {
namespace {

// The parts of one message of a given size and its combine.
struct Hop {
  Seconds send{};
  Seconds flight{};
  Seconds wire{};
  Seconds receive{};
  Seconds combine{};
};

class Hops {
 public:
  Hops(const Search& search, double bytes) : machine_(search.machine), bytes_(bytes) {
    for (std::size_t reach = 0; reach < costs_.size(); ++reach) {
      costs_[reach] = machine_.message(static_cast<Reach>(reach), static_cast<Bytes>(bytes));
    }
    for (Rank rank = 0; rank < machine_.ranks(); ++rank) combines_.push_back(search.combine(rank, bytes));
  }

  Hop operator()(Rank from, Rank to) const {
    const Route route = machine_.route(from, to);
    const MessageCost& cost = costs_[static_cast<std::size_t>(route.reach)];
    return {cost.send, cost.delay + route.latency, route.per_byte * bytes_, cost.receive, combines_[to]};
  }

 private:
  const Machine& machine_;
  double bytes_;
  std::array<MessageCost, static_cast<std::size_t>(Reach::Network) + 1> costs_;
  std::vector<Seconds> combines_;
};

// Children come before their parents in these trees, so one pass times them.
Seconds time_reduction(const Tree& tree, const Hops& hops, Seconds surcharge = {}) {
  std::vector<Seconds> done(tree.size() + 1);
  std::vector<Seconds> port_free(tree.size() + 1);
  for (const auto [child, parent] : tree) {
    const Hop hop = hops(child, parent);
    port_free[parent] = std::max(port_free[parent], done[child] + hop.send + hop.flight) + hop.wire;
    done[parent] = std::max(done[parent], port_free[parent]) + hop.receive + hop.combine + surcharge;
  }
  return done[tree.back().parent];
}

// Whatever each combine costs, from nothing to far more than all the messages.
bool never_slower(const Tree& tree, const Tree& rival, const Hops& hops) {
  const Seconds scale = time_reduction(rival, hops);
  return std::ranges::all_of(std::array{0.0, 1.0 / 16, 0.25, 1.0, 16.0}, [&](double share) {
    return time_reduction(tree, hops, scale * share) <= time_reduction(rival, hops, scale * share) * 1.001;
  });
}

// A parent starts all its sends at once, so they share its port and the first is as late as the last.
Seconds time_broadcast(const Tree& tree, const Hops& hops) {
  std::vector<Seconds> wire(tree.size() + 1);
  for (const auto [child, parent] : tree) wire[parent] += hops(parent, child).wire;
  std::vector<Seconds> has(tree.size() + 1);
  std::vector<Seconds> sending(tree.size() + 1);
  for (auto edge = tree.rbegin(); edge != tree.rend(); ++edge) {
    const Hop hop = hops(edge->parent, edge->child);
    sending[edge->parent] += hop.send;
    const Seconds sent =
        hop.wire > hop.send ? hop.send + wire[edge->parent] : sending[edge->parent] + hop.wire;
    has[edge->child] = has[edge->parent] + sent + hop.flight + hop.receive;
  }
  return std::ranges::max(has);
}

// Shared uplinks make a tree no faster than this, which time_reduction does not see.
Seconds time_on_busiest_link(const Search& search, const Tree& tree) {
  std::vector<Seconds> loads(search.machine.links());
  for (const auto [child, parent] : tree) {
    search.machine.for_each_link(child, parent,
                                 [&](Link link) { loads[link] += search.machine.per_byte(link); });
  }
  return std::ranges::max(loads) * search.bytes;
}

double busiest_parent(const Tree& tree) {
  std::vector<Rank> children(tree.size() + 1);
  for (const Edge& edge : tree) ++children[edge.parent];
  return std::ranges::max(children);
}

Tree binomial_in_rank_order(const Search& search) {
  std::vector<Rank> ranks(search.machine.ranks());
  std::iota(ranks.begin(), ranks.end(), 0);
  return binomial_tree(ranks, search.problem.root);
}

class TreeProposer {
 public:
  TreeProposer(const Search& search, std::vector<Candidate>& candidates)
      : search_(search), hops_(search, search.bytes), root_(search.problem.root), candidates_(candidates) {}

  void propose() {
    const Machine& machine = search_.machine;
    const Tree binomial = binomial_in_rank_order(search_);
    add(family::kBinomial, binomial, true);

    if (!search_.reduces()) {
      root_ = static_cast<Rank>(std::ranges::min_element(search_.slowness) - search_.slowness.begin());
      choose_broadcast();
    }
    const std::vector<Rank>& order = search_.hierarchies.front().order;
    std::vector<int> gaps;
    for (std::size_t i = 1; i < order.size(); ++i) gaps.push_back(machine.separation(order[i - 1], order[i]));
    Tree local = binomial_tree(order, root_, gaps);
    const bool safe = search_.cost_unknown() && never_slower(local, binomial, hops_);
    add(family::kTree, std::move(local), safe);

    // On an unknown network, ranks that are near in number are the likeliest to be near.
    const bool keeps_order = search_.ordered() || !machine.measured();
    const auto grow = keeps_order ? ordered_tree : greedy_tree;
    Seconds best = Seconds::max();
    for (const Hierarchy& hierarchy : search_.hierarchies) {
      Tree overlapped = grow(hierarchy, root_, search_.slowness, costs(true));
      Tree bunched = grow(hierarchy, root_, search_.slowness, costs(false));
      best = std::min(best, time_reduction(overlapped, hops_));
      if (bunched != overlapped) add(family::kTree, std::move(bunched), false);
      add(family::kTree, std::move(overlapped), false);
    }
    const bool unequal = search_.hierarchies.size() > 1 || std::ranges::count(search_.slow, true) > 0;
    if (unequal && !keeps_order && search_.reduces() && !search_.may_pipeline()) tighten(best);
  }

 private:
  // Children that share a port arrive together, so their combines may or may not overlap their transfers.
  [[nodiscard]] EdgeCosts costs(bool overlapped) const {
    return [this, overlapped](Rank child, Rank parent) {
      const Hop hop = hops_(child, parent);
      const Seconds cpu = hop.receive + hop.combine;
      const Seconds gap = overlapped ? std::max(cpu, hop.wire) : cpu + hop.wire;
      return EdgeCost{gap, hop.send + hop.flight + hop.wire + cpu - gap};
    };
  }

  // Bisects for the earliest deadline that a tree can meet.
  void tighten(Seconds late) {
    constexpr int kSteps = 6;
    Seconds early = late * 0.7;
    std::optional<Tree> best;
    for (int step = 0; step < kSteps; ++step) {
      const Seconds deadline = (early + late) / 2;
      std::optional<Tree> tree =
          deadline_tree(search_.hierarchies.front(), root_, search_.slowness, costs(true), deadline);
      (tree ? late : early) = deadline;
      if (tree) best = std::move(tree);
    }
    if (best) add(family::kTree, *std::move(best), false);
  }

  void choose_broadcast() {
    for (const Hierarchy& hierarchy : search_.hierarchies) {
      const auto grow = search_.machine.measured() ? greedy_tree : ordered_tree;
      Tree tree = grow(hierarchy, root_, search_.slowness, [&](Rank child, Rank parent) {
        const Hop hop = hops_(parent, child);
        return EdgeCost{std::max(hop.send, hop.wire),
                        std::min(hop.send, hop.wire) + hop.flight + hop.receive};
      });
      if (down_.empty() || time_broadcast(tree, hops_) < time_broadcast(down_, hops_))
        down_ = std::move(tree);
    }
  }

  void add(std::string_view family, Tree up, bool like_binomial) {
    // A pipeline holds two segments for each child.
    const double buffers = busiest_parent(up) + 1;
    const std::size_t segments =
        search_.fewest_segments(buffers) > 1 ? search_.fewest_segments(2 * buffers) : 1;
    Seconds estimate = time_reduction(up, hops_);
    if (search_.hierarchies.front().tiers.size() > 1) {
      const Seconds latency = search_.hierarchies.front().tiers.back().worst.latency;
      estimate = std::max(estimate, time_on_busiest_link(search_, up) + latency);
    }
    if (!search_.reduces()) estimate += time_broadcast(down_.empty() ? up : down_, hops_);
    const double messages =
        replayed_segments(segments) * search_.machine.ranks() * (search_.reduces() ? 1 : 2);

    Plan plan = search_.plan(family, segments, 1);
    Forest& forest = plan.shape.emplace<Forest>();
    if (!down_.empty() && down_ != up) forest.down.push_back(down_);
    forest.up.push_back(std::move(up));
    candidates_.push_back(
        {family, estimate, messages, like_binomial, [plan = std::move(plan)] { return plan; }});
  }

  const Search& search_;
  Hops hops_;
  Rank root_;
  Tree down_;

  std::vector<Candidate>& candidates_;
};

}  // namespace

Seconds binomial_overhead(const Search& search) {
  const Hops hops(search, search.bytes);
  const Tree tree = binomial_in_rank_order(search);
  const Seconds slow = time_reduction(tree, hops);
  const auto combines = static_cast<double>(std::bit_width(tree.size()));
  const Seconds reduction = time_reduction(tree, hops, slow) - slow * combines;
  return search.reduces() ? reduction : reduction + time_broadcast(tree, hops);
}

void propose_trees(const Search& search, std::vector<Candidate>& candidates) {
  TreeProposer(search, candidates).propose();
}

}  // namespace treefold::planner
