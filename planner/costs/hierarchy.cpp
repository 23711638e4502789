#include "planner/costs/hierarchy.hpp"

#include <numeric>

namespace treefold::planner {
namespace {

// Where a member's counterpart is in its group. If the order keeps neighbours together, a message half way
// round crosses whatever the tier ignores. Otherwise one to the next member may cross more.
enum class Counterpart : std::uint8_t { HalfWayRound, Next };

// Raises the tier's costs to those when every rank sends to its counterpart.
void time_tier(const Machine& machine, const std::vector<Rank>& order, const std::vector<Rank>& member_sizes,
               Counterpart counterpart, Tier& tier) {
  std::vector<Rank> starts(member_sizes.size());
  std::exclusive_scan(member_sizes.begin(), member_sizes.end(), starts.begin(), 0);
  std::vector<Seconds> loads(machine.links());
  Rank first = 0;
  for (const Rank members : tier.members) {
    for (Rank from = first; members > 1 && from < first + members; ++from) {
      const Rank to = first + (from - first + (counterpart == Counterpart::Next ? 1 : members / 2)) % members;
      for (Rank i = 0; i < member_sizes[from]; ++i) {
        const Rank sender = order[starts[from] + i];
        const Rank receiver = order[starts[to] + i % member_sizes[to]];
        const Route route = machine.route(sender, receiver);
        tier.worst = {std::max(tier.worst.reach, route.reach), std::max(tier.worst.latency, route.latency),
                      std::max(tier.worst.per_byte, route.per_byte)};
        machine.for_each_link(sender, receiver, [&](Link link) {
          Seconds& most = machine.is_backplane(link) ? tier.pooled : tier.crowded;
          if (link % 2 == 0) most = std::max(most, loads[link] += machine.per_byte(link));
        });
      }
    }
    first += members;
  }
}

Hierarchy hierarchy_with(const Machine& machine, const std::vector<Rank>& order, const std::vector<int>& gaps,
                         const std::vector<int>& separations) {
  Hierarchy hierarchy{order};
  std::vector<Rank> member_sizes(order.size(), 1);
  for (const int separation : separations) {
    Tier& tier = hierarchy.tiers.emplace_back(Tier{.separation = separation, .worst = {Reach::Cache}});
    std::size_t seat = 0;
    for (const Rank size : member_sizes) {
      if (seat == 0 || gaps[seat - 1] > separation) {
        tier.members.push_back(0);
        tier.sizes.push_back(0);
      }
      ++tier.members.back();
      tier.sizes.back() += size;
      seat += size;
    }
    time_tier(machine, order, member_sizes, Counterpart::HalfWayRound, tier);
    member_sizes = tier.sizes;
  }
  return hierarchy;
}

// Between neighbours in the order; and the values that occur, ascending.
std::pair<std::vector<int>, std::vector<int>> separations_along(const Machine& machine,
                                                                const std::vector<Rank>& order) {
  std::vector<int> gaps;
  std::vector<int> separations;
  for (std::size_t seat = 1; seat < order.size(); ++seat) {
    gaps.push_back(machine.separation(order[seat - 1], order[seat]));
    if (std::ranges::count(separations, gaps.back()) == 0) separations.push_back(gaps.back());
  }
  std::ranges::sort(separations);
  return {std::move(gaps), std::move(separations)};
}

}  // namespace

Hierarchy finest_hierarchy(const Machine& machine, const std::vector<Rank>& order) {
  const auto [gaps, separations] = separations_along(machine, order);
  return hierarchy_with(machine, order, gaps, separations);
}

Hierarchy hierarchy_without_switches(const Machine& machine, const std::vector<Rank>& order) {
  auto [gaps, separations] = separations_along(machine, order);
  const int top = separations.back();
  std::erase_if(separations, [&](int separation) {
    return separation >= static_cast<int>(Reach::Network) && separation < top;
  });
  return hierarchy_with(machine, order, gaps, separations);
}

Hierarchy hierarchy_of_blocks(const Machine& machine) {
  const Rank ranks = machine.ranks();
  Hierarchy hierarchy{std::vector<Rank>(ranks)};
  std::iota(hierarchy.order.begin(), hierarchy.order.end(), 0);
  const auto separation_within = [&](Rank block) {
    int widest = 0;
    for (Rank rank = 1; rank < ranks; ++rank) {
      if (rank % block != 0) widest = std::max(widest, machine.separation(rank - 1, rank));
    }
    return widest;
  };
  Rank member = 1;
  const auto add_tier = [&](Rank block) {
    Tier& tier = hierarchy.tiers.emplace_back(Tier{separation_within(block),
                                                   std::vector(ranks / block, block / member),
                                                   std::vector(ranks / block, block),
                                                   {Reach::Cache}});
    for (const Counterpart counterpart : {Counterpart::HalfWayRound, Counterpart::Next})
      time_tier(machine, hierarchy.order, std::vector(ranks / member, member), counterpart, tier);
    member = block;
  };
  for (Rank block = 2; ranks % block == 0; block *= 2) {
    if (ranks % (2 * block) != 0 || separation_within(2 * block) > separation_within(block)) add_tier(block);
  }
  if (member < ranks) add_tier(ranks);
  return hierarchy;
}

std::vector<Hierarchy> survey(const Machine& machine, const std::vector<Rank>& order) {
  const auto [gaps, separations] = separations_along(machine, order);
  std::vector<Hierarchy> hierarchies{hierarchy_with(machine, order, gaps, separations)};
  for (std::size_t ignored = 0; ignored + 1 < separations.size(); ++ignored) {
    std::vector<int> kept = separations;
    kept.erase(kept.begin() + static_cast<std::ptrdiff_t>(ignored));
    hierarchies.push_back(hierarchy_with(machine, order, gaps, kept));
  }
  if (separations.size() > 2)
    hierarchies.push_back(hierarchy_with(machine, order, gaps, {separations.back()}));
  return hierarchies;
}

}  // namespace treefold::planner
