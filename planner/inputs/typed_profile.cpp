#include "planner/inputs/typed_profile.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "planner/costs/machine.hpp"
#include "planner/verify/verify.hpp"

namespace treefold::inputs {
namespace {

// Turns switches with several parents into a tree. Each set of switches that act as one has a leader.
class SwitchTree {
 public:
  explicit SwitchTree(const SwitchNetwork& network)
      : switches_(network.switches),
        leaders_(switches_.size()),
        above_hosts_(network.hosts.size()),
        above_(switches_.size()),
        by_level_(switches_.size()) {
    std::iota(leaders_.begin(), leaders_.end(), 0);
    by_level_ = leaders_;
    std::ranges::stable_sort(by_level_, {}, [&](std::size_t i) { return switches_[i].level; });
    // Lower levels come first, so a set is whole before its parents are seen.
    for (const std::size_t number : by_level_) {
      for (const std::size_t host : switches_[number].hosts) hang(above_hosts_[host], number);
      for (const std::size_t below : switches_[number].switches) hang(above_[leader(below)], number);
    }
  }

  struct Above {
    std::size_t parent = 0;
    std::size_t links = 0;
  };

  std::size_t leader(std::size_t number) {
    while (leaders_[number] != number) number = leaders_[number] = leaders_[leaders_[number]];
    return number;
  }
  [[nodiscard]] const Above& above(std::size_t leader) const { return above_[leader]; }
  std::size_t switch_of(std::size_t host) { return leader(above_hosts_[host].parent); }

  // Parents first, and otherwise in the order of the file.
  std::vector<std::size_t> leaders_from_top() {
    std::vector<std::size_t> order = by_level_;
    std::erase_if(order, [&](std::size_t number) { return leader(number) != number; });
    std::ranges::stable_sort(order, std::greater(), [&](std::size_t i) { return switches_[i].level; });
    return order;
  }

 private:
  void hang(Above& above, std::size_t parent) {
    if (above.links == 0) above.parent = parent;
    if (switches_[parent].level != switches_[above.parent].level) return;
    ++above.links;
    const auto [first, second] = std::minmax({leader(above.parent), leader(parent)});
    leaders_[second] = first;
  }

  const std::vector<Switch>& switches_;
  std::vector<std::size_t> leaders_;
  std::vector<Above> above_hosts_;
  std::vector<Above> above_;
  std::vector<std::size_t> by_level_;
};

}  // namespace

planner::Profile typed_profile(const SwitchNetwork& network, std::span<const planner::Uplink> links,
                               Notes& notes) {
  const auto link_at = [&](std::size_t level) { return links[std::min(level, links.size() - 1)]; };
  SwitchTree tree(network);
  const std::vector<std::size_t> leaders = tree.leaders_from_top();
  std::vector<std::size_t> tops;
  std::ranges::copy_if(leaders, std::back_inserter(tops),
                       [&](std::size_t i) { return tree.above(i).links == 0; });
  if (tops.size() > 1) {
    notes.push_back(fmt::format("no switch joins {} and {}; they are planned for as if one did",
                                network.switches[tops[0]].name, network.switches[tops[1]].name));
  }
  if (leaders.size() < network.switches.size())
    notes.emplace_back("switches that serve the same hosts or switches count as one, and their links add up");

  planner::Profile profile{.groups = std::vector<planner::Group>(tops.size() > 1 ? 1 : 0)};
  std::vector<std::size_t> groups(network.switches.size());
  for (const std::size_t number : leaders) {
    const auto [parent, count] = tree.above(number);
    planner::Group group{.name = network.switches[number].name};
    if (!profile.groups.empty()) {
      group.parent = count == 0 ? 0 : groups[tree.leader(parent)];
      group.uplink = link_at(network.switches[number].level + 1);
      group.uplink.bytes_per_second *= static_cast<double>(std::max<std::size_t>(count, 1));
    }
    groups[number] = profile.groups.size();
    profile.groups.push_back(std::move(group));
  }
  for (std::size_t host = 0; host < network.hosts.size(); ++host)
    profile.hosts.push_back(
        {.name = network.hosts[host], .group = groups[tree.switch_of(host)], .port = links[0]});
  return profile;
}

void copy_host_costs(const planner::Profile& measured, planner::Profile& typed) {
  typed.combine = measured.combine;
  typed.memory_bandwidth = measured.memory_bandwidth;
  std::ranges::copy_if(measured.links, std::back_inserter(typed.links),
                       [](const planner::LinkClass& link) { return link.reach != planner::Reach::Network; });
  if (measured.measured_ranks > 0 && !measured.hosts.empty())
    set_ranks_a_host(typed,
                     (measured.measured_ranks - 1) / static_cast<planner::Rank>(measured.hosts.size()) + 1);
}

void set_ranks_a_host(planner::Profile& profile, planner::Rank ranks) {
  const std::int64_t all = ranks * std::ssize(profile.hosts);
  profile.measured_ranks = ranks > 1 && all <= planner::kMaxRanks ? static_cast<planner::Rank>(all) : 0;
}

}  // namespace treefold::inputs
