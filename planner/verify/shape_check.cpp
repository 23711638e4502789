#include <algorithm>

#include "planner/algorithms/relay.hpp"
#include "planner/verify/checks.hpp"
#include "planner/verify/fault.hpp"

namespace treefold::planner {
namespace {

constexpr std::size_t kMaxLevels = 64;

void check_rank(Rank rank, const Plan& plan) {
  if (rank < 0 || rank >= plan.ranks) throw Fault("there is no rank {} among {} ranks", rank, plan.ranks);
}

// Returns the root.
Rank check_tree(const Tree& tree, const Plan& plan, std::string_view name) {
  if (std::ssize(tree) != plan.ranks - 1) {
    throw Fault("{} has {} edges, and {} ranks need {}", name, tree.size(), plan.ranks, plan.ranks - 1);
  }
  std::vector<Rank> parents(plan.ranks, -1);
  for (const auto [child, parent] : tree) {
    check_rank(child, plan);
    check_rank(parent, plan);
    if (parents[child] >= 0) throw Fault("in {}, rank {} has two parents", name, child);
    parents[child] = parent;
  }
  std::vector<Rank> reached_from(plan.ranks, -1);
  for (Rank start = 0; start < plan.ranks; ++start) {
    Rank rank = start;
    for (; rank >= 0 && reached_from[rank] < 0; rank = parents[rank]) reached_from[rank] = start;
    if (rank >= 0 && reached_from[rank] == start)
      throw Fault("in {}, rank {} is its own ancestor", name, rank);
  }
  return static_cast<Rank>(std::ranges::find(parents, -1) - parents.begin());
}

std::size_t check_recipe(const Forest& forest, const Plan& plan) {
  if (forest.up.empty()) throw Fault("a forest needs a tree");
  if (is_scan(plan.collective) && forest.up.size() + forest.down.size() > 1)
    throw Fault("a scan takes one tree");
  if (!forest.down.empty() && forest.down.size() != forest.up.size()) {
    throw Fault("it has {} trees up and {} down", forest.up.size(), forest.down.size());
  }
  for (std::size_t i = 0; i < forest.up.size(); ++i) {
    const Rank top = check_tree(forest.up[i], plan, fmt::format("up[{}]", i));
    if (!forest.down.empty() && check_tree(forest.down[i], plan, fmt::format("down[{}]", i)) != top) {
      throw Fault("down[{0}] does not start at rank {1}, where up[{0}] ends", i, top);
    }
  }
  return forest.up.size() * plan.ranks * (has_root(plan.collective) ? 1 : 2);
}

void check_order(const std::vector<Rank>& order, const Plan& plan) {
  if (std::ssize(order) != plan.ranks) throw Fault("the order has {} of {} ranks", order.size(), plan.ranks);
  std::vector<bool> seen(plan.ranks);
  for (const Rank rank : order) {
    check_rank(rank, plan);
    if (seen[rank]) throw Fault("rank {} is in the order twice", rank);
    seen[rank] = true;
  }
}

void check_weights(const std::vector<std::int32_t>& weights, const Plan& plan) {
  if (weights.empty()) return;
  if (std::ssize(weights) != plan.ranks)
    throw Fault("it has {} weights for {} ranks", weights.size(), plan.ranks);
  const auto [least, most] = std::ranges::minmax(weights);
  if (least < 0 || most == 0) throw Fault("no weight may be negative, and one must be positive");
}

struct RankGroup {
  Rank size = 1;
  std::size_t owners = 1;
};

// Joins `below` as the level says, and adds about as many messages as that takes.
std::vector<RankGroup> join_groups(const std::vector<RankGroup>& below, const Level& level, std::size_t index,
                                   std::size_t& messages) {
  if (level.max_owners < 0) throw Fault("joins[{}] has a negative max_owners", index);
  std::vector<RankGroup> joined;
  auto next = below.begin();
  for (const Rank size : level.group_sizes) {
    RankGroup group{0, 0};
    std::size_t subgroups = 0;
    for (; group.size < size && next != below.end(); ++next, ++subgroups) {
      group = {group.size + next->size, group.owners + next->owners};
    }
    if (group.size != size || size == 0) {
      throw Fault("in joins[{}], group {} of {} ranks is not made of whole groups of the level below", index,
                  joined.size(), size);
    }
    const bool scatters = level.mode == Level::Mode::Scatter;
    if (scatters && level.max_owners > 0)
      group.owners = std::min<std::size_t>(group.owners, level.max_owners);
    messages += (scatters ? 2 : 1) * group.owners * (subgroups - 1);
    joined.push_back(group);
  }
  if (next != below.end()) throw Fault("the groups of joins[{}] leave ranks out", index);
  return joined;
}

void check_ring(const Levels& levels, const Plan& plan) {
  if (!ends_at_root(plan.collective) && !synchronises(plan.collective))
    throw Fault("a ring cannot serve {}", name_of(plan.collective));
  if (plan.window != 0) throw Fault("a ring cannot be pipelined, so its window must be 0");
  if (plan.ordered && !plan.order) throw Fault("a ring does not combine in rank order");
  if (levels.levels.empty() || levels.levels.front().mode != Level::Mode::Scatter ||
      levels.levels.front().max_owners != 0 || !levels.weights.empty())
    throw Fault("a ring needs a first join that scatters, with no max_owners and no weights");
}

std::size_t check_recipe(const Levels& levels, const Plan& plan) {
  check_order(levels.order, plan);
  if (is_scan(plan.collective) && !std::ranges::is_sorted(levels.order))
    throw Fault("a scan needs the ranks in order");
  check_weights(levels.weights, plan);
  if (levels.ring) check_ring(levels, plan);
  if (levels.levels.size() > kMaxLevels) throw Fault("it is over the limit of {} joins", kMaxLevels);
  if (!std::ranges::is_partitioned(levels.levels,
                                   [](const Level& level) { return level.mode == Level::Mode::Scatter; })) {
    throw Fault("joins that scatter must come before those that exchange");
  }
  std::vector<RankGroup> groups(plan.ranks);
  std::size_t messages = 0;
  for (std::size_t i = 0; i < levels.levels.size(); ++i)
    groups = join_groups(groups, levels.levels[i], i, messages);
  if (groups.size() != 1) throw Fault("the joins end with {} groups, not one", groups.size());
  return messages;
}

std::size_t check_recipe(const Pairwise& /*pairwise*/, const Plan& plan) {
  if (!has_blocks(plan.collective)) throw Fault("a pairwise plan serves only reduce_scatter");
  return static_cast<std::size_t>(plan.ranks) * (plan.ranks - 1);
}

std::size_t check_recipe(const Relay& relay, const Plan& plan) {
  if (const auto fault = find_relay_fault(plan)) throw Fault("{}", *fault);
  return relay.moves.size();
}

}  // namespace

std::size_t check_shape(const Plan& plan) {
  if (plan.ranks < 1 || plan.ranks > kMaxRanks) throw Fault("a plan has 1 to {} ranks", kMaxRanks);
  if (plan.window < 0 || plan.window > kMaxWindow) throw Fault("a window is 0 to {} segments", kMaxWindow);
  check_rank(plan.root, plan);
  if (has_blocks(plan.collective) && !std::holds_alternative<Pairwise>(plan.shape)) {
    throw Fault("a plan for reduce_scatter is pairwise, or says \"collective\": \"allreduce\"");
  }
  return std::visit([&](const auto& recipe) { return check_recipe(recipe, plan); }, plan.shape);
}

}  // namespace treefold::planner
