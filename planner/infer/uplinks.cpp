// An uplink's capacity is what all hosts below it can send out at once. Where other links hold the flows back
// first, no traffic can load it more, so the figure serves as well as the true one. A backplane's is what all
// hosts below a switch can send each other at once, where their links would allow more.
#include <algorithm>
#include <numeric>
#include <utility>

#include "planner/costs/machine.hpp"
#include "planner/infer/capacity.hpp"
#include "planner/infer/paths.hpp"

namespace treefold::planner {
namespace {

constexpr double kUnhindered = 0.9;  // flows that reach this share of their ports' rates met no other limit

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

// The pace of the flows in all. Their sizes follow their rates, so that they end together and the link is
// full to the last.
double throughput(const Profile& profile, std::span<const HostPair> pairs, Prober& prober, int most_passes) {
  constexpr double kTogether = 0.95;
  const MessageCost& cost = profile.links.back().by_size.back();
  std::vector<double> rates;
  Seconds latency{};
  for (const HostPair& pair : pairs) {
    rates.push_back(slower_port(profile, pair));
    latency = std::max(latency, path_between(profile, pair).latency);
  }
  const double offered = std::reduce(rates.begin(), rates.end());
  double best = 0;
  for (int pass = 0; pass < most_passes && best < kUnhindered * offered; ++pass) {
    const double fastest = std::ranges::max(rates);
    const auto longest = static_cast<double>(flow_bytes(fastest, latency));
    std::vector<Flow> flows;
    for (std::size_t i = 0; i < pairs.size(); ++i) {
      flows.push_back(
          {pairs[i], std::max(static_cast<Bytes>(longest * rates[i] / fastest), flow_bytes(0, {}))});
    }
    const std::vector<Seconds> arrivals = prober.flood(flows);
    std::vector<double> times;
    double bytes = 0;
    for (std::size_t i = 0; i < flows.size(); ++i) {
      const auto size = static_cast<double>(flows[i].bytes);
      const Seconds moving =
          arrivals[i] - hop_over({.latency = path_between(profile, pairs[i]).latency}, cost).flight;
      times.push_back(std::max(moving.count(), size / slower_port(profile, pairs[i])));
      rates[i] = size / times.back();
      bytes += size;
    }
    const auto [first, last] = std::ranges::minmax(times);
    const double before = std::exchange(best, std::max(best, bytes / last));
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

// The way to the siblings may be the narrow one, or the way to the rest, so each is tried.
double capacity_of(const Profile& profile, std::size_t group, Prober& prober, Dice& dice) {
  constexpr int kMostPasses = 4;
  double most = 0;
  bool hindered = false;
  for (auto around = profile.groups[group].parent; around; around = profile.groups[*around].parent) {
    if (*around != 0 && around != profile.groups[group].parent) continue;
    const std::vector<HostPair> pairs = pairs_leaving(profile, group, *around, dice);
    double offered = 0;
    for (const HostPair& pair : pairs) offered += slower_port(profile, pair);
    const double carried = throughput(profile, pairs, prober, kMostPasses);
    if (carried > most) hindered = carried < kUnhindered * offered;
    most = std::max(most, carried);
    if (!hindered && offered >= sum_of_ports(profile, group)) break;
  }
  return hindered ? most : sum_of_ports(profile, group);
}

// Each host sends to one in another member of the group, and gets from one, as far as the members' sizes
// allow.
std::vector<HostPair> pairs_across(const Profile& profile, std::size_t group, Dice& dice) {
  std::vector<std::pair<std::size_t, HostIndex>> hosts;  // each after the member that holds it
  for (HostIndex host = 0; host < profile.hosts.size(); ++host) {
    std::size_t member = profile.groups.size() + host;
    std::size_t at = profile.hosts[host].group;
    while (at > group) member = std::exchange(at, *profile.groups[at].parent);
    if (at == group) hosts.emplace_back(member, host);
  }
  std::shuffle(hosts.begin(), hosts.end(), dice);
  std::ranges::stable_sort(hosts, {}, [](const auto& entry) { return entry.first; });
  std::vector<HostPair> pairs;
  for (std::size_t i = 0; i < hosts.size(); ++i) {
    const auto& [member, host] = hosts[(i + hosts.size() / 2) % hosts.size()];
    if (member != hosts[i].first) pairs.push_back({hosts[i].second, host});
  }
  return pairs;
}

// Of equal flows, by the busiest link that the profile knows.
double expected_throughput(Profile profile, std::span<const HostPair> pairs) {
  for (HostIndex host = 0; host < profile.hosts.size(); ++host)
    profile.hosts[host].name = std::to_string(host);
  const Machine machine(profile, placements_on(profile));
  std::vector<Seconds> loads(machine.links());
  for (const auto [from, to] : pairs) {
    machine.for_each_link(static_cast<Rank>(from), static_cast<Rank>(to),
                          [&](Link link) { loads[link] += machine.per_byte(link); });
  }
  return static_cast<double>(pairs.size()) / std::ranges::max(loads).count() / profile.protocol.duplex;
}

}  // namespace

// A limit that the uplinks' floods met may have been the backplane's, and the model then has it twice, to no
// harm.
void measure_backplanes(Profile& profile, Prober& prober, double tolerance, Dice& dice) {
  constexpr std::size_t kFewestFlows = 4;
  for (std::size_t group = 0; group < profile.groups.size(); ++group) {
    const std::vector<HostPair> pairs = pairs_across(profile, group, dice);
    if (pairs.size() < kFewestFlows) continue;
    const double carried = throughput(profile, pairs, prober, prober.exact ? 1 : 2);
    if (carried < (kUnhindered - tolerance) * expected_throughput(profile, pairs))
      profile.groups[group].backplane = carried;
  }
}

void measure_uplinks(Profile& profile, Prober& prober, Dice& dice) {
  for (std::size_t group = 1; group < profile.groups.size(); ++group) {
    profile.groups[group].uplink.bytes_per_second = capacity_of(profile, group, prober, dice);
  }
}

}  // namespace treefold::planner
