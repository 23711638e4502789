#include "planner/algorithms/radix_levels.hpp"

#include <bit>
#include <map>
#include <numeric>

#include "planner/algorithms/shares.hpp"

namespace treefold::planner {
namespace {

// Replaces each run of `sizes`, of which `runs` has the lengths, by `count_for(length)` even parts of it.
template <class CountFor>
std::vector<Rank> merge_runs(const std::vector<Rank>& sizes, std::vector<Rank>& runs, CountFor count_for) {
  std::vector<Rank> merged;
  auto next = sizes.begin();
  for (Rank& run : runs) {
    const std::int64_t count = count_for(run);
    for (std::int64_t part = 0; part < count; ++part) {
      const auto end = next + ((part + 1) * run / count - part * run / count);
      merged.push_back(std::accumulate(next, end, 0));
      next = end;
    }
    run = static_cast<Rank>(count);
  }
  return merged;
}

// Each contributor is dealt to the first-level groups within the lowest tier that reaches it.
std::vector<std::vector<Rank>> deal_contributors(const Machine& machine, const Hierarchy& hierarchy,
                                                 std::span<const Contributor> contributors,
                                                 const Grouping& groups) {
  std::vector<Grouping> tiers;
  for (const Tier& tier : hierarchy.tiers) tiers.emplace_back(tier.sizes);
  std::vector<std::vector<Rank>> dealt(groups.count());
  std::map<std::pair<std::size_t, Rank>, Rank> turns;
  for (const auto [rank, near] : contributors) {
    const int separation = machine.separation(rank, hierarchy.order[near]);
    std::size_t tier = 0;
    while (tier + 1 < tiers.size() && hierarchy.tiers[tier].separation < separation) ++tier;
    const Rank home = tiers[tier].group_of(near);
    const Rank first = groups.group_of(tiers[tier].begin(home));
    const Rank count = groups.group_of(tiers[tier].end(home) - 1) - first + 1;
    dealt[first + turns[{tier, home}]++ % count].push_back(rank);
  }
  return dealt;
}

}  // namespace

Levels radix_levels(const Hierarchy& hierarchy, std::span<const Stage> stages) {
  Levels levels{.order = hierarchy.order, .ring = !stages.empty() && stages.front().ring};
  std::vector<Rank> sizes(hierarchy.order.size(), 1);
  std::vector<Rank> runs;
  for (std::size_t i = 0; i < stages.size(); ++i) {
    const Stage& stage = stages[i];
    if (i == 0 || stages[i - 1].tier != stage.tier) runs = hierarchy.tiers[stage.tier].members;
    sizes = merge_runs(sizes, runs, [&](Rank run) { return stage.groups_left_of(run); });
    levels.levels.push_back({stage.mode, sizes, stage.onto});
  }
  return levels;
}

std::vector<Contributor> contributors_of(const Machine& machine, const Hierarchy& hierarchy,
                                         std::span<const Rank> all) {
  std::vector<Contributor> contributors;
  const auto last = static_cast<Seat>(hierarchy.order.size()) - 1;
  Seat passed = 0;
  for (const Rank rank : all) {
    if (passed <= last && hierarchy.order[passed] == rank) {
      ++passed;
      continue;
    }
    const auto separation = [&](Seat seat) { return machine.separation(rank, hierarchy.order[seat]); };
    contributors.push_back(
        {rank, std::ranges::min(std::max(passed - 1, 0), std::min(passed, last), {}, separation)});
  }
  return contributors;
}

void add_contributors(const Machine& machine, const Hierarchy& hierarchy,
                      std::span<const Contributor> contributors, Levels& levels) {
  levels.weights.assign(machine.ranks(), 1);
  for (const Contributor& contributor : contributors) levels.weights[contributor.rank] = 0;
  if (std::ssize(hierarchy.order) == machine.ranks()) return;
  const Grouping groups(levels.levels.front().group_sizes);
  const std::vector<std::vector<Rank>> dealt = deal_contributors(machine, hierarchy, contributors, groups);

  levels.order.clear();
  for (Rank group = 0; group < groups.count(); ++group) {
    levels.order.insert(levels.order.end(), hierarchy.order.begin() + groups.begin(group),
                        hierarchy.order.begin() + groups.end(group));
    levels.order.insert(levels.order.end(), dealt[group].begin(), dealt[group].end());
  }
  for (Level& level : levels.levels) {
    const Grouping before(level.group_sizes);
    for (Rank group = 0; group < groups.count(); ++group) {
      level.group_sizes[before.group_of(groups.begin(group))] += static_cast<Rank>(dealt[group].size());
    }
  }
}

Levels halving_levels(std::vector<Rank> order) {
  std::vector<Rank> sizes(order.size(), 1);
  std::vector<Rank> runs{static_cast<Rank>(order.size())};
  Levels levels{.order = std::move(order)};
  while (sizes.size() > 1) {
    const Rank max_owners = std::has_single_bit(sizes.size()) ? 0 : 1;
    const auto count = static_cast<Rank>(std::bit_floor(sizes.size() - 1));
    sizes = merge_runs(sizes, runs, [&](Rank) { return count; });
    levels.levels.push_back({Level::Mode::Scatter, sizes, max_owners});
  }
  return levels;
}

}  // namespace treefold::planner
