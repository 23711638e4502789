#include "planner/advice/what_if.hpp"

#include <fmt/format.h>

#include <charconv>
#include <cmath>
#include <map>
#include <set>
#include <unordered_map>

#include "planner/choose/choose.hpp"
#include "planner/formats/lines.hpp"
#include "planner/formats/text.hpp"
#include "planner/inputs/host_list.hpp"

namespace treefold::advice {
namespace {

using planner::in_quotes;
using planner::InputError;

// A bare number might mean so many hosts, so a factor needs its x.
double factor_in(std::string_view text, double least) {
  constexpr double kMost = 1e6;
  double factor = 0;
  const auto [stop, error] = std::from_chars(text.begin(), text.end(), factor);
  const std::string_view unit = planner::without_blanks({stop, text.end()});
  if (unit == "%") factor /= 100;
  if (error == std::errc{} && (unit == "x" || unit == "X" || unit == "\u00d7" || unit == "%") &&
      factor >= least && factor <= kMost)
    return factor;
  throw InputError(
      fmt::format("{} is not a factor from {}x to {}x, such as 2x or 0.5x", in_quotes(text), least, kMost));
}

void scale_network(planner::Profile& profile, double latency, double bandwidth) {
  const auto scale = [&](planner::Uplink& link) {
    link = {link.latency * latency, link.bytes_per_second * bandwidth};
  };
  for (planner::Group& group : profile.groups) {
    scale(group.uplink);
    group.backplane *= bandwidth;
  }
  for (planner::Host& host : profile.hosts) {
    scale(host.port);
    for (Seconds& to_other : host.latencies) to_other *= latency;
  }
  for (planner::LinkClass& link : profile.links) {
    if (link.reach != planner::Reach::Network) continue;
    for (planner::MessageCost& cost : link.by_size) cost.delay *= latency;
  }
}

// A copy is as far from the other hosts as its original, and from that as the farthest of them.
std::vector<Seconds> latencies_of_copy(const planner::Profile& profile,
                                       const std::vector<std::size_t>& originals) {
  if (profile.hosts.size() < 2 || profile.hosts[1].latencies.empty()) return {};
  const std::size_t own = originals.back();
  std::vector<Seconds> latencies;
  for (const std::size_t other : std::span(originals).first(originals.size() - 1))
    latencies.push_back(other == own ? Seconds{}
                                     : profile.hosts[std::max(own, other)].latencies[std::min(own, other)]);
  std::ranges::replace(latencies, Seconds{}, Seconds(std::ranges::max(latencies)));
  return latencies;
}

// More hosts are copies of the job's, in copies of their racks.
void resize(Cluster& cluster, double factor) {
  constexpr std::size_t kMostHostsListingLatencies = 4096;
  planner::Profile& profile = cluster.profile;
  std::unordered_map<std::string, std::size_t> numbers;
  std::vector<std::size_t> originals;
  for (const planner::Host& host : profile.hosts) originals.push_back(numbers[host.name] = originals.size());
  std::vector<std::size_t> used;
  std::vector<std::vector<planner::Placement>> guests(profile.hosts.size());
  for (const planner::Placement& placement : cluster.placements) {
    const std::size_t host = numbers.at(placement.host);
    if (guests[host].empty()) used.push_back(host);
    guests[host].push_back(placement);
  }
  const auto wanted =
      static_cast<std::size_t>(std::max(std::round(factor * static_cast<double>(used.size())), 1.0));
  const std::size_t most_hosts =
      profile.hosts.back().latencies.empty() ? inputs::kMaxHosts : kMostHostsListingLatencies;
  if (factor * static_cast<double>(cluster.placements.size()) > kMostRanksPlanned || wanted > most_hosts)
    throw InputError(
        fmt::format("that is over the limit of {} ranks or {} hosts", kMostRanksPlanned, most_hosts));
  for (std::size_t i = wanted; i < used.size(); ++i) guests[used[i]].clear();
  std::erase_if(cluster.placements,
                [&](const planner::Placement& spot) { return guests[numbers.at(spot.host)].empty(); });

  const std::size_t racks = profile.groups.size() - 1;
  for (std::size_t i = used.size(); i < wanted; ++i) {
    const std::size_t copy = i / used.size();
    const auto copy_of_group = [&](std::size_t group) { return group == 0 ? 0 : group + copy * racks; };
    for (std::size_t group = 1; i % used.size() == 0 && group <= racks; ++group) {
      profile.groups.push_back(profile.groups[group]);
      profile.groups.back().parent = copy_of_group(profile.groups[group].parent.value_or(0));
    }
    originals.push_back(used[i % used.size()]);
    planner::Host host = profile.hosts[originals.back()];
    host.name = fmt::format("{} (copy {})", host.name, copy);
    host.group = copy_of_group(host.group);
    host.latencies = latencies_of_copy(profile, originals);
    for (planner::Placement placement : guests[originals.back()]) {
      placement.host = host.name;
      cluster.placements.push_back(std::move(placement));
    }
    profile.hosts.push_back(std::move(host));
  }
}

void leave_out(std::vector<planner::Placement>& placements, const std::vector<std::string>& hosts) {
  const std::set<std::string> left_out(hosts.begin(), hosts.end());
  std::set<std::string> unseen = left_out;
  std::erase_if(placements, [&](const planner::Placement& placement) {
    unseen.erase(placement.host);
    return left_out.contains(placement.host);
  });
  if (!unseen.empty())
    throw InputError(fmt::format("the job has no rank on host {}", in_quotes(*unseen.begin())));
  if (placements.empty()) throw InputError("that leaves no host");
}

planner::Problem problem_of(const Demand& demand, Rank ranks) {
  const bool indivisible = demand.cost && demand.cost->per_byte == Seconds{};
  planner::Problem problem =
      problem_for({.collective = demand.collective,
                   .ranks = ranks,
                   .planned_bytes = demand.bytes,
                   .planned_t_c = indivisible ? std::optional(demand.cost->per_call) : std::nullopt},
                  {});
  if (demand.cost) problem.op = {.predefined = false, .cost_by_rank = std::vector(ranks, *demand.cost)};
  return problem;
}

}  // namespace

WhatIf::WhatIf(std::string text) : text_(std::move(text)) {
  for (const std::string_view change : planner::split(text_, "+")) read_change(change);
}

WhatIf WhatIf::without(const std::string& host) {
  WhatIf what_if;
  what_if.text_ = "without=" + host;
  what_if.without_ = {host};
  return what_if;
}

void WhatIf::read_change(std::string_view change) {
  constexpr double kLeastFactor = 0.001;
  const std::size_t sign = std::min(change.find('='), change.size());
  const std::string key = planner::in_lower_case(planner::without_blanks(change.substr(0, sign)));
  const std::string_view value = planner::without_blanks(change.substr(std::min(sign + 1, change.size())));
  if (key == "hosts") {
    hosts_ *= factor_in(value, kLeastFactor);
  } else if (key == "latency") {
    latency_ *= factor_in(value, 0);
  } else if (key == "bandwidth") {
    bandwidth_ *= factor_in(value, kLeastFactor);
  } else if (key == "without" && !value.empty()) {
    std::ranges::move(inputs::expand_host_list(value), std::back_inserter(without_));
  } else {
    throw InputError(in_quotes(change) + " is not like hosts=2x, latency=0.5x, bandwidth=2x or without=HOST");
  }
}

Cluster WhatIf::applied_to(Cluster cluster) const try {
  if (!without_.empty()) leave_out(cluster.placements, without_);
  if (hosts_ != 1) resize(cluster, hosts_);
  scale_network(cluster.profile, latency_, bandwidth_);
  return cluster;
} catch (const InputError& error) {
  throw InputError(fmt::format("--what-if {}: {}", text_, error.what()));
}

std::vector<Seconds> call_times(const Cluster& cluster, const Demands& demands, Rank recorded_ranks) {
  const auto all = static_cast<Rank>(cluster.placements.size());
  // A long workload shares the time that a few sizes get.
  constexpr std::size_t kMostPlannedAtLeisure = 16;
  const planner::Budget budget =
      demands.size() <= kMostPlannedAtLeisure ? planner::Budget::Offline : planner::Budget::Job;
  std::map<std::pair<Rank, Rank>, planner::Machine> machines;
  std::vector<Seconds> times;
  for (const Demand& demand : demands) {
    const Rank ranks = demand.ranks == recorded_ranks ? all : std::min(demand.ranks, all);
    const Rank stride = std::clamp(demand.stride, 1, ranks > 1 ? (all - 1) / (ranks - 1) : 1);
    auto machine = machines.find({ranks, stride});
    if (machine == machines.end()) {
      std::vector<planner::Placement> members(ranks);
      for (std::size_t i = 0; i < members.size(); ++i) members[i] = cluster.placements[i * stride];
      machine = machines.try_emplace({ranks, stride}, cluster.profile, members).first;
    }
    times.push_back(choose(machine->second, problem_of(demand, ranks), {.budget = budget}).time);
  }
  return times;
}

}  // namespace treefold::advice
