#include "planner/advice/cost_levels.hpp"

#include <fmt/format.h>

#include <map>
#include <numeric>

#include "planner/infer/statistics.hpp"

namespace treefold::advice {
namespace {

using planner::Reach;

std::string network_level_name(std::size_t level, std::size_t levels) {
  if (levels == 1) return "network";
  if (level == 0) return "network, in a rack";
  return level + 1 == levels ? "network, across racks" : fmt::format("network, level {}", level + 1);
}

}  // namespace

CostLevels::CostLevels(const planner::Profile& profile)
    : profile_(profile), machine_(profile, placements_on(profile)) {
  constexpr std::array kReachNames{"cache", "NUMA", "package", "host"};
  std::vector<Rank> hosts(profile.hosts.size());
  std::iota(hosts.begin(), hosts.end(), 0);
  const auto middle = hosts.begin() + (std::ssize(hosts) - 1) / 2;
  std::ranges::nth_element(hosts, middle, {}, [&](Rank host) { return profile.hosts[host].slowdown; });
  median_host_ = *middle;

  const Rank on_a_host = (usual_ranks(profile) - 1) / machine_.hosts() + 1;
  for (const planner::LinkClass& link : profile.links) {
    if (link.reach != Reach::Network)
      levels_.push_back({kReachNames[static_cast<std::size_t>(link.reach)], link.reach, on_a_host});
  }
  std::ranges::sort(levels_, {}, &CostLevel::reach);
  add_network_levels();
  if (!levels_.empty()) return;
  levels_.push_back(profile.links.empty() ? CostLevel{"host", Reach::Host, on_a_host}
                                          : CostLevel{"network", Reach::Network, 1});
}

void CostLevels::add_network_levels() {
  constexpr Rank kSampled = 64;
  const std::vector<Rank> order = machine_.by_locality();
  const Rank hosts = machine_.ranks();
  std::map<int, CostLevel> by_separation;
  for (Rank first = 0; first < hosts; first += hosts / kSampled + 1) {
    // Each host near it, to find small racks, and then ever fewer.
    for (Rank step = 1; step < hosts; step += step < kSampled ? 1 : std::min(step, hosts / kSampled + 1)) {
      const std::pair pair(order[first], order[(first + step) % hosts]);
      by_separation[machine_.separation(pair.first, pair.second)].pairs.push_back(pair);
    }
  }
  std::size_t number = 0;
  for (auto& [separation, level] : by_separation) {
    std::vector<double> sizes{1};
    for (Rank i = 1; i < hosts; ++i)
      (machine_.separation(order[i - 1], order[i]) <= separation ? sizes.back() : sizes.emplace_back()) += 1;
    std::erase(sizes, 1.0);
    level.nodes = static_cast<Rank>(planner::median(sizes));
    level.name = network_level_name(number++, by_separation.size());
    levels_.push_back(std::move(level));
  }
}

Cost CostLevels::t_c(Bytes bytes) const {
  return {machine_.combine_time(median_host_, bytes),
          !profile_.combine.empty() && bytes <= profile_.combine.back().bytes};
}

Cost CostLevels::t_m(const CostLevel& level, Bytes bytes) const {
  const auto link = std::ranges::find(profile_.links, level.reach, &planner::LinkClass::reach);
  const bool measured =
      link != profile_.links.end() && !link->by_size.empty() && bytes <= link->by_size.back().bytes;
  if (level.pairs.empty())
    return {hop_over(planner::Route{}, machine_.message(level.reach, bytes)).whole(), measured};
  std::vector<double> times;
  times.reserve(level.pairs.size());
  for (const auto& [from, to] : level.pairs) times.push_back(machine_.message_time(from, to, bytes).count());
  return {Seconds(planner::median(std::move(times))), measured};
}

}  // namespace treefold::advice
