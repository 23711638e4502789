// binomial and tree: one tree reduces the whole message, and for an allreduce another broadcasts it.
// Source: Haeupler, Hershkowitz, Kahng and Procaccia, "Computation-Aware Data Aggregation".
// Cost: binomial takes ceil(log2 n) (t_c + t_m). The paper's tree takes the least R at which
// T(R) = T(R - t_c) + T(R - t_c - t_m) reaches n.
#include <bit>
#include <numeric>

#include "planner/algorithms/binomial_tree.hpp"
#include "planner/algorithms/deadline_tree.hpp"
#include "planner/algorithms/greedy_tree.hpp"
#include "planner/algorithms/subtree_schedule.hpp"
#include "planner/choose/candidate.hpp"
#include "planner/predict/tree_time.hpp"

namespace treefold::planner {
namespace {

Tree plain_binomial(const Search& search) {
  if (search.problem.order) return subtree_binomial(*search.problem.order, search.problem.root);
  std::vector<Rank> ranks(search.machine.ranks());
  std::iota(ranks.begin(), ranks.end(), 0);
  return binomial_tree(ranks, search.problem.root);
}

class TreeProposer {
 public:
  explicit TreeProposer(Search& search)
      : search_(search),
        times_(search.machine, search.problem.op, search.problem.bytes()),
        root_(search.problem.root) {}

  void propose() {
    const Machine& machine = search_.machine;
    if (least_time() > search_.best) return;
    // A large job could replay none of the variants, and each costs it much to grow.
    const bool large = machine.ranks() > kJobBudget;
    hierarchies_ = std::span(search_.hierarchies).first(large ? 1 : search_.hierarchies.size());
    if (!search_.rooted()) {
      root_ = static_cast<Rank>(std::ranges::min_element(search_.slowness) - search_.slowness.begin());
      if (!search_.scans()) choose_broadcast();
      // The way up takes about as long as the way down, and is dear to schedule in a fixed order.
      if (search_.problem.order && !down_.empty() && 1.5 * times_.broadcast(down_) > search_.best) return;
    } else if (search_.only_broadcasts()) {
      return add_broadcasts();
    }
    if (must_keep_pace()) return add_narrow_trees();
    if (const auto& order = search_.problem.order; order && !large) {
      const Tree overlapped = subtree_schedule(*order, root_, costs(true));
      if (Tree bunched = subtree_schedule(*order, root_, costs(false)); bunched != overlapped)
        add(std::move(bunched), false, true);
      add(overlapped, false, true);
      if (search_.on_guessed_fabric() && search_.rooted()) add_for_dear_messages(overlapped);
    }
    if (!search_.may_bundle()) return;
    if (!large || search_.cost_unknown()) add_local_binomial();

    // On an unknown network, ranks that are near in number are the likeliest to be near.
    const bool keeps_order = search_.ordered() || !machine.measured();
    const auto grow = keeps_order ? ordered_tree : greedy_tree;
    Seconds best = Seconds::max();
    for (const Hierarchy& hierarchy : hierarchies_) {
      Tree overlapped = grow(hierarchy, root_, search_.slowness, costs(true));
      if (large) return add(std::move(overlapped), false);
      Tree bunched = grow(hierarchy, root_, search_.slowness, costs(false));
      best = std::min(best, times_.reduction(overlapped));
      if (bunched != overlapped) add(std::move(bunched), false);
      add(std::move(overlapped), false);
    }
    const bool unequal = hierarchies_.size() > 1 || std::ranges::count(search_.slow, true) > 0;
    if (unequal && !keeps_order && search_.rooted() && !search_.may_pipeline()) tighten(best);
  }

  void add(Tree up, bool like_binomial, bool fits_order = false) {
    std::vector<Rank> children(up.size() + 1);
    for (const Edge& edge : up) ++children[edge.parent];
    // A pipeline holds two segments for each child.
    const double buffers = (std::ranges::max(children) + 1) * (search_.scans() ? 3 : 1);
    const std::size_t segments =
        search_.fewest_segments(buffers) > 1 ? search_.fewest_segments(2 * buffers) : 1;
    const auto shared = [&](const Tree& tree, Seconds alone) {
      const Tier& top = search_.hierarchies.back().tiers.back();
      return std::max(top.crowded, top.pooled) > top.worst.per_byte
                 ? std::max(alone, times_.busiest({&tree, 1}, false) + top.worst.latency)
                 : alone;
    };
    const Tree& down = down_.empty() ? up : down_;
    const Seconds estimate =
        (search_.only_broadcasts() ? Seconds{} : shared(up, times_.reduction(up))) +
        (ends_at_root(search_.problem.collective) ? Seconds{} : shared(down, times_.broadcast(down)));
    const double messages =
        replayed_segments(segments) * search_.machine.ranks() * (search_.rooted() ? 1 : 2);

    // A scan keeps its sums from the way up to the way down, so a pipeline would hold many segments of them.
    Plan plan = search_.plan(segments, search_.scans() ? 0 : 1);
    Forest& forest = plan.shape.emplace<Forest>();
    if (down != up) forest.down.push_back(down);
    forest.up.push_back(std::move(up));
    search_.candidates.push_back(
        {estimate, messages, like_binomial, [plan = std::move(plan)] { return plan; }, fits_order});
  }

 private:
  // In a run of reduces the leaves run ahead, and the CPU time of the rank with the most messages sets the
  // pace. On the fastest networks that time is much of a call's, so until a job has timed its calls, short
  // ones give up a little latency for it.
  [[nodiscard]] bool must_keep_pace() const {
    const Machine& machine = search_.machine;
    if (machine.guessed_class() != NetworkClass::Fabric || !ends_at_root(search_.problem.collective) ||
        search_.ordered() || !search_.problem.op.predefined)
      return false;
    // A run of ranks is at most this many subtrees of a fixed order.
    const double bundle = search_.bytes * 2 * static_cast<double>(std::bit_width(machine.hosts() - 1U));
    return machine.port(root_).per_byte * bundle + search_.combine(root_, bundle) <=
           machine.message(Reach::Network, 0).receive;
  }

  // A narrow tree for each level of switches may be deeper than one for all hosts. Among more than 31 hosts a
  // quartered tree keeps a better pace still, with shorter bundles, and is taken if it is about as fast.
  void add_narrow_trees() {
    const Hierarchy& finest = hierarchies_.front();
    std::vector<Tree> trees{narrow_tree(finest, root_, search_.slowness, costs(true))};
    const Hierarchy flat = hierarchy_without_switches(search_.machine, finest.order);
    if (flat.tiers.size() < finest.tiers.size())
      trees.push_back(narrow_tree(flat, root_, search_.slowness, costs(true)));
    if (std::bit_width<unsigned>(search_.machine.hosts()) > kMostMessagesInQuarters) {
      const auto& order = search_.problem.order;
      Tree quartered = order ? quartered_tree(*order, root_) : quartered_tree(CombineOrder(finest), root_);
      const Seconds time = times_.reduction(quartered);
      if (std::ranges::all_of(trees,
                              [&](const Tree& tree) { return time <= times_.reduction(tree) * kNoise; }))
        trees = {std::move(quartered)};
    }
    for (Tree& tree : trees) {
      add(std::move(tree), false, true);
      search_.candidates.back().keeps_pace = true;
    }
  }

  // The narrower tree that suits one end of the class, for the chooser to hedge with.
  void add_for_dear_messages(const Tree& usual) {
    Tree tree =
        subtree_schedule(*search_.problem.order, root_, [usual_costs = costs(true)](Rank child, Rank parent) {
          const EdgeCost cost = usual_costs(child, parent);
          return EdgeCost{cost.t_c * kSpreadOfAClass, cost.t_m};
        });
    if (tree != usual) add(std::move(tree), false, true);
  }

  // The ranks that hold a value at best halve each time that the quickest one takes in a message.
  [[nodiscard]] Seconds least_time() const {
    const Rank quickest =
        static_cast<Rank>(std::ranges::min_element(search_.slowness) - search_.slowness.begin());
    const Seconds wire =
        search_.machine.port(quickest).per_byte * search_.bytes / search_.machine.protocol().lanes;
    const bool one_rank_a_host = search_.hierarchies.front().tiers.front().worst.reach == Reach::Network;
    return one_rank_a_host ? wire * (std::bit_width(search_.slowness.size()) - 1) : Seconds{};
  }

  // It is safe if it is no slower at any cost of a combine, from nothing to far more than all the messages.
  void add_local_binomial() {
    const std::vector<Rank>& order = hierarchies_.front().order;
    std::vector<int> gaps;
    for (std::size_t i = 1; i < order.size(); ++i)
      gaps.push_back(search_.machine.separation(order[i - 1], order[i]));
    Tree local = binomial_tree(order, root_, gaps);
    bool safe = search_.cost_unknown();
    if (safe) {
      const Tree rival = plain_binomial(search_);
      const Seconds scale = times_.reduction(rival);
      for (const double share : {0.0, 1.0 / 16, 0.25, 1.0, 16.0}) {
        safe =
            safe && times_.reduction(local, scale * share) <= times_.reduction(rival, scale * share) * 1.001;
      }
    }
    add(std::move(local), safe);
  }

  // Children that share a port arrive together, so their combines may or may not overlap their transfers.
  [[nodiscard]] EdgeCosts costs(bool overlapped) const {
    return [this, overlapped](Rank child, Rank parent) {
      const Hop hop = times_.hop(child, parent, true);
      const Seconds gap = overlapped ? std::max(hop.receive, hop.wire) : hop.receive + hop.wire;
      return EdgeCost{gap, hop.whole() - gap};
    };
  }

  // Bisects for the earliest deadline that a tree can meet.
  void tighten(Seconds late) {
    Seconds early = late / 2;
    std::optional<Tree> best;
    while (early < late * 0.995) {
      const Seconds deadline = (early + late) / 2;
      std::optional<Tree> tree =
          deadline_tree(hierarchies_.front(), root_, search_.slowness, costs(true), deadline);
      (tree ? late : early) = deadline;
      if (tree) best = std::move(tree);
    }
    if (best) add(*std::move(best), false);
  }

  [[nodiscard]] Tree grow_broadcast(const Hierarchy& hierarchy) const {
    const auto grow = search_.machine.measured() ? greedy_tree : ordered_tree;
    return grow(hierarchy, root_, search_.slowness, [&](Rank child, Rank parent) {
      const Hop hop = times_.hop(parent, child, false);
      return EdgeCost{std::max(hop.send, hop.wire), hop.whole() - std::max(hop.send, hop.wire)};
    });
  }

  void choose_broadcast() {
    for (const Hierarchy& hierarchy : hierarchies_) {
      Tree tree = grow_broadcast(hierarchy);
      if (down_.empty() || times_.broadcast(tree) < times_.broadcast(down_)) down_ = std::move(tree);
    }
  }

  // On one host the root may as well write once for all to read.
  void add_broadcasts() {
    for (const Hierarchy& hierarchy : hierarchies_) add(grow_broadcast(hierarchy), false);
    if (!search_.machine.one_host()) return add_local_binomial();
    Tree star;
    for (Rank rank = 0; rank < search_.machine.ranks(); ++rank) {
      if (rank != root_) star.push_back({rank, root_});
    }
    add(std::move(star), false);
  }

  Search& search_;
  TreeTime times_;
  Rank root_;
  std::span<const Hierarchy> hierarchies_;
  Tree down_;
};

}  // namespace

Seconds binomial_overhead(const Search& search) {
  const TreeTime times(search.machine, search.problem.op, search.problem.bytes());
  const Tree tree = plain_binomial(search);
  const Seconds slow = times.reduction(tree);
  const Seconds reduction =
      times.reduction(tree, slow) - slow * static_cast<double>(std::bit_width(tree.size()));
  return search.rooted() ? reduction : reduction + times.broadcast(tree);
}

void propose_binomial(Search& search) { TreeProposer(search).add(plain_binomial(search), true, true); }

void propose_trees(Search& search) { TreeProposer(search).propose(); }

}  // namespace treefold::planner
