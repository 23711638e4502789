// An uplink's capacity is what all hosts below it can send out at once. Where other links hold the flows back
// first, no traffic can load it more, so the figure serves as well as the true one. A backplane's is what all
// hosts below a switch can send each other at once, where their links would allow more.
#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <utility>

#include "planner/costs/machine.hpp"
#include "planner/infer/capacity.hpp"
#include "planner/infer/paths.hpp"
#include "planner/infer/statistics.hpp"

namespace treefold::planner {
namespace {

constexpr double kUnhindered = 0.9;  // flows that reach this share of their ports' rates met no other limit

constexpr int kPeersAcross = 6;
constexpr std::size_t kFewestFlows = 3;  // to fill a link that many routes share

// Fastest ports first, and among equals one host from each group in turn, to spare the groups' own uplinks.
void spread_over_groups(const Profile& profile, std::vector<HostIndex>& hosts, Dice& dice) {
  std::shuffle(hosts.begin(), hosts.end(), dice);
  const auto rate = [&](HostIndex host) { return profile.hosts[host].port.bytes_per_second; };
  std::stable_sort(hosts.begin(), hosts.end(), [&](HostIndex a, HostIndex b) { return rate(a) > rate(b); });
  std::vector<std::size_t> taken(profile.groups.size());
  std::vector<std::size_t> turn(profile.hosts.size());
  for (const HostIndex host : hosts) turn[host] = taken[profile.hosts[host].group]++;
  std::stable_sort(hosts.begin(), hosts.end(), [&](HostIndex a, HostIndex b) { return turn[a] < turn[b]; });
}

// Receivers come from within `around` before they come from further away.
std::vector<HostPair> pairs_leaving(const Profile& profile, std::size_t group, std::size_t around,
                                    Dice& dice) {
  std::vector<HostIndex> inside;
  std::vector<HostIndex> outside;
  for (HostIndex host = 0; host < profile.hosts.size(); ++host) {
    (lies_in(profile, host, group) ? inside : outside).push_back(host);
  }
  spread_over_groups(profile, inside, dice);
  spread_over_groups(profile, outside, dice);
  std::stable_partition(outside.begin(), outside.end(),
                        [&](HostIndex host) { return lies_in(profile, host, around); });
  std::vector<HostPair> pairs;
  for (std::size_t i = 0; i < std::min(inside.size(), outside.size()); ++i)
    pairs.push_back({inside[i], outside[i]});
  return pairs;
}

double slower_port(const Profile& profile, HostPair pair) {
  return std::min(profile.hosts[pair.from].port.bytes_per_second,
                  profile.hosts[pair.to].port.bytes_per_second);
}

// How long each flow took, less its latency.
std::vector<Seconds> times_on_links(const Profile& profile, std::span<const Flow> flows, Prober& prober) {
  const MessageCost& cost = profile.links.back().by_size.back();
  std::vector<Seconds> times = prober.flood(flows);
  for (std::size_t i = 0; i < flows.size(); ++i) {
    const Seconds flight = hop_over({.latency = path_between(profile, flows[i].ends).latency}, cost).flight;
    times[i] = std::max(times[i] - flight,
                        Seconds(static_cast<double>(flows[i].bytes) / slower_port(profile, flows[i].ends)));
  }
  return times;
}

// The pace of the flows in all. Their sizes follow their rates, so that they end together and the link is
// full to the last.
double throughput(const Profile& profile, std::span<const HostPair> pairs, Prober& prober) {
  constexpr double kTogether = 0.95;
  constexpr int kMostPasses = 4;
  std::vector<double> rates;
  Seconds latency{};
  for (const HostPair& pair : pairs) {
    rates.push_back(slower_port(profile, pair));
    latency = std::max(latency, path_between(profile, pair).latency);
  }
  const double offered = std::reduce(rates.begin(), rates.end());
  double best = 0;
  for (int pass = 0; pass < kMostPasses && best < kUnhindered * offered; ++pass) {
    const double fastest = std::ranges::max(rates);
    // Many flows are likely to share a link, and so last long enough with fewer bytes each.
    const double share = pass == 0 ? 1 / std::sqrt(static_cast<double>(pairs.size())) : 1;
    const auto longest = static_cast<double>(flow_bytes(fastest * share, latency));
    std::vector<Flow> flows;
    for (std::size_t i = 0; i < pairs.size(); ++i) {
      flows.push_back(
          {pairs[i], std::max(static_cast<Bytes>(longest * rates[i] / fastest), flow_bytes(0, {}))});
    }
    const std::vector<Seconds> times = times_on_links(profile, flows, prober);
    double bytes = 0;
    for (std::size_t i = 0; i < flows.size(); ++i) {
      rates[i] = static_cast<double>(flows[i].bytes) / times[i].count();
      bytes += static_cast<double>(flows[i].bytes);
    }
    const auto [first, last] = std::ranges::minmax(times);
    const double before = std::exchange(best, std::max(best, bytes / last.count()));
    if (first >= kTogether * last || before >= kTogether * best) break;
  }
  return best;
}

double sum_of_ports(const Profile& profile, std::size_t group) {
  double sum = 0;
  for (HostIndex host = 0; host < profile.hosts.size(); ++host) {
    if (lies_in(profile, host, group)) sum += profile.hosts[host].port.bytes_per_second;
  }
  return sum;
}

// The most that an uplink has been seen to carry, and whether the flows could have been faster.
struct UplinkLoad {
  double most = 0;
  bool hindered = false;
};

// The way to the siblings may be the narrow one, or the way to the rest, so each is tried.
UplinkLoad flood_uplink(const Profile& profile, std::size_t group, Prober& prober, Dice& dice) {
  double most = 0;
  bool hindered = false;
  for (auto around = profile.groups[group].parent; around; around = profile.groups[*around].parent) {
    // Groups that only approximate the network have no siblings to speak of, and the smallest no uplink.
    if (*around != 0 && (around != profile.groups[group].parent || !profile.hosts.back().latencies.empty()))
      continue;
    const std::vector<HostPair> pairs = pairs_leaving(profile, group, *around, dice);
    if (pairs.size() < kFewestFlows && !profile.hosts.back().latencies.empty()) break;
    double offered = 0;
    for (const HostPair& pair : pairs) offered += slower_port(profile, pair);
    const double carried = throughput(profile, pairs, prober);
    if (carried > most) hindered = carried < kUnhindered * offered;
    most = std::max(most, carried);
    if (!hindered && offered >= sum_of_ports(profile, group)) break;
  }
  return {most, hindered};
}

std::vector<std::size_t> uplinks_between(const Profile& profile, HostPair pair) {
  std::vector<std::size_t> groups;
  for (std::size_t group = 1; group < profile.groups.size(); ++group) {
    if (lies_in(profile, pair.from, group) != lies_in(profile, pair.to, group)) groups.push_back(group);
  }
  return groups;
}

// Among few racks, all flows of a flood may end behind narrow links or slow ports, and so say little of the
// uplink that they left by. One flow between every two racks then shows what each path can carry.
void probe_paths_between_racks(const Profile& profile, std::vector<UplinkLoad>& loads, Prober& prober) {
  constexpr std::size_t kFewRacks = 10;
  std::map<std::size_t, HostIndex> fastest;
  for (HostIndex host = 0; host < profile.hosts.size(); ++host) {
    HostIndex& best = fastest.try_emplace(profile.hosts[host].group, host).first->second;
    if (profile.hosts[host].port.bytes_per_second > profile.hosts[best].port.bytes_per_second) best = host;
  }
  if (fastest.size() > kFewRacks || !profile.hosts.back().latencies.empty()) return;
  const double alike = prober.exact ? 0.98 : kUnhindered;
  std::map<HostPair, double> slow_paths;
  for (auto from = fastest.begin(); from != fastest.end(); ++from) {
    for (auto to = fastest.begin(); to != from; ++to) {
      const HostPair pair{from->second, to->second};
      const double rate = throughput(profile, {&pair, 1}, prober);
      for (const std::size_t group : uplinks_between(profile, pair))
        loads[group].most = std::max(loads[group].most, rate);
      if (rate < alike * slower_port(profile, pair)) slow_paths[pair] = rate;
    }
  }
  for (const auto& [pair, rate] : slow_paths) {
    for (const std::size_t group : uplinks_between(profile, pair))
      loads[group].hindered = loads[group].hindered || alike * loads[group].most < rate;
  }
}

// Each host sends to a few in other members of the group, as far as the members' sizes allow. One each would
// show the unluckiest route rather than the capacity.
std::vector<HostPair> pairs_across(const Profile& profile, std::size_t group, Dice& dice) {
  std::vector<std::pair<std::size_t, HostIndex>> hosts;  // each after the member that holds it
  for (HostIndex host = 0; host < profile.hosts.size(); ++host) {
    std::size_t member = profile.groups.size() + host;
    std::size_t at = profile.hosts[host].group;
    while (at > group) member = std::exchange(at, *profile.groups[at].parent);
    if (at == group) hosts.emplace_back(member, host);
  }
  // Flows through a slow port would say nothing of the backplane.
  const auto rate = [&](const auto& entry) { return profile.hosts[entry.second].port.bytes_per_second; };
  std::vector<double> rates;
  std::ranges::transform(hosts, std::back_inserter(rates), rate);
  std::erase_if(hosts, [&, usual = median(rates)](const auto& entry) { return rate(entry) < usual / 2; });
  std::vector<HostPair> pairs;
  for (int round = 0; round < kPeersAcross; ++round) {
    auto partners = hosts;
    std::shuffle(partners.begin(), partners.end(), dice);
    for (std::size_t i = 0; i < hosts.size(); ++i) {
      if (hosts[i].first != partners[i].first) pairs.push_back({hosts[i].second, partners[i].second});
    }
  }
  return pairs;
}

// The mean time of equal flows for each of their bytes, if each goes at the pace of its busiest link in the
// profile.
Seconds expected_per_byte(Profile profile, std::span<const HostPair> pairs) {
  for (HostIndex host = 0; host < profile.hosts.size(); ++host)
    profile.hosts[host].name = std::to_string(host);
  const Machine machine(profile, placements_on(profile));
  std::vector<Seconds> loads(machine.links());
  const auto for_each_link = [&](HostPair pair, auto visit) {
    machine.for_each_link(static_cast<Rank>(pair.from), static_cast<Rank>(pair.to), visit);
  };
  for (const HostPair pair : pairs)
    for_each_link(pair, [&](Link link) { loads[link] += machine.per_byte(link); });
  Seconds sum{};
  for (const HostPair pair : pairs) {
    Seconds most{};
    for_each_link(pair, [&](Link link) { most = std::max(most, loads[link]); });
    sum += most;
  }
  return sum / pairs.size() * profile.protocol.duplex;
}

}  // namespace

// A limit that the uplinks' floods met may have been the backplane's, and the model then has it twice, to no
// harm.
void measure_backplanes(Profile& profile, Prober& prober, double tolerance, Dice& dice) {
  for (std::size_t group = 0; group < profile.groups.size(); ++group) {
    // Groups that only approximate the network have no switch of their own.
    if (group > 0 && !profile.hosts.back().latencies.empty()) break;
    const std::vector<HostPair> pairs = pairs_across(profile, group, dice);
    if (pairs.size() < kFewestFlows * kPeersAcross) continue;
    const Uplink& port = profile.hosts[pairs.front().from].port;
    const Bytes bytes = std::min(flow_bytes(port.bytes_per_second / kPeersAcross, port.latency),
                                 Prober::kLargestMessage / kPeersAcross);
    std::vector<Flow> flows;
    for (const HostPair pair : pairs) flows.push_back({pair, bytes});
    Seconds mean = Seconds::max();
    for (int tries = prober.exact ? 1 : 2; tries > 0; --tries) {
      const std::vector<Seconds> moving = times_on_links(profile, flows, prober);
      mean = std::min(mean, std::reduce(moving.begin(), moving.end()) / static_cast<double>(moving.size()));
    }
    if (mean * (kUnhindered - tolerance) > expected_per_byte(profile, pairs) * bytes) {
      profile.groups[group].backplane = static_cast<double>(bytes * flows.size()) / mean.count();
    }
  }
}

void measure_uplinks(Profile& profile, Prober& prober, Dice& dice) {
  std::vector<UplinkLoad> loads(1);
  while (loads.size() < profile.groups.size())
    loads.push_back(flood_uplink(profile, loads.size(), prober, dice));
  probe_paths_between_racks(profile, loads, prober);
  for (std::size_t group = 1; group < profile.groups.size(); ++group) {
    profile.groups[group].uplink.bytes_per_second =
        loads[group].hindered ? loads[group].most : sum_of_ports(profile, group) * profile.protocol.lanes;
  }
}

}  // namespace treefold::planner
