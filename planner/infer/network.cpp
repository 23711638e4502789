#include "planner/infer/network.hpp"

#include <algorithm>
#include <array>

#include "planner/infer/capacity.hpp"
#include "planner/infer/paths.hpp"
#include "planner/infer/statistics.hpp"
#include "planner/infer/wiring.hpp"

namespace treefold::planner {
namespace {

using Vertex = Wiring::Vertex;

// The switches in breadth-first order, each with the one that it was reached from.
struct Visit {
  Vertex at = 0;
  std::size_t from = 0;  // an index into the visits
};

std::vector<Visit> visit_switches(const Wiring& wiring, Vertex start) {
  std::vector<Visit> visits{{start, 0}};
  for (std::size_t i = 0; i < visits.size(); ++i) {
    const auto [at, from] = visits[i];
    for (const auto& [next, latency] : wiring.cables(at)) {
      if (!wiring.is_host(next) && next != visits[from].at) visits.push_back({next, i});
    }
  }
  return visits;
}

// Timings do not say which way is up. The middle of the longest chain of switches gives the flattest tree;
// where that is a cable, as between two racks, a switch is put in it.
Vertex top_of(Wiring& wiring) {
  const Vertex end = visit_switches(wiring, wiring.cables(0).begin()->first).back().at;
  const std::vector<Visit> visits = visit_switches(wiring, end);
  std::vector<Vertex> chain;
  for (std::size_t i = visits.size() - 1; i != 0; i = visits[i].from) chain.push_back(visits[i].at);
  chain.push_back(end);
  const Vertex a = chain[(chain.size() - 1) / 2];
  const Vertex b = chain[chain.size() / 2];
  if (a == b) return a;
  const double latency = wiring.cables(a).at(b);
  const Vertex top = wiring.add_switch();
  wiring.disconnect(a, b);
  for (const Vertex side : {a, b}) wiring.connect(top, side, latency / 2);
  return top;
}

Profile hang_from(const Wiring& wiring, Vertex top) {
  Profile profile;
  profile.hosts.resize(wiring.hosts());
  const std::vector<Visit> visits = visit_switches(wiring, top);
  for (const auto& [at, from] : visits) {
    for (const auto& [next, latency] : wiring.cables(at)) {
      if (wiring.is_host(next))
        profile.hosts[next] = {.group = profile.groups.size(), .port = {Seconds(latency)}};
    }
    profile.groups.push_back(at == top ? Group{}
                                       : Group{from, {Seconds(wiring.cables(at).at(visits[from].at))}});
  }
  return profile;
}

// Links that differ only by noise become equal, so that plans treat them alike.
void merge_alike_links(const std::vector<Uplink*>& links, double latency_tolerance, double rate_tolerance) {
  std::vector<double> latencies;
  std::vector<double> rates;
  for (const Uplink* link : links) {
    latencies.push_back(link->latency.count());
    rates.push_back(link->bytes_per_second);
  }
  merge_alike(latencies, latency_tolerance);
  merge_alike(rates, rate_tolerance);
  for (std::size_t i = 0; i < links.size(); ++i) *links[i] = {Seconds(latencies[i]), rates[i]};
}

// Where the tree misses the latencies of many pairs, the profile lists them all, if they are not too many.
void list_latencies_if_needed(Profile& profile, Distances& distances, Dice& dice) {
  constexpr std::size_t kMostHosts = 256;
  constexpr std::size_t kSampledPairs = 40;
  constexpr double kMissed = 0.1;  // of a latency, and of the pairs
  const std::size_t hosts = profile.hosts.size();
  if (hosts > kMostHosts) return;
  std::vector<HostPair> pairs;  // in rounds of disjoint pairs
  for (HostIndex sum = 0; sum < hosts; ++sum) {
    for (HostIndex from = 0; from < hosts; ++from) {
      if (const HostIndex to = (sum + hosts - from) % hosts; from < to) pairs.push_back({from, to});
    }
  }
  std::vector<HostPair> sample;
  std::ranges::sample(pairs, std::back_inserter(sample), kSampledPairs, dice);
  distances.learn(sample);
  const auto missed = std::ranges::count_if(sample, [&](HostPair pair) {
    return std::abs(path_between(profile, pair).latency.count() / distances(pair.from, pair.to) - 1) >
           kMissed + 2 * distances.jitter();
  });
  if (static_cast<double>(missed) <= kMissed * static_cast<double>(sample.size())) return;
  distances.learn(pairs);
  for (HostIndex host = 0; host < hosts; ++host) {
    for (HostIndex earlier = 0; earlier < host; ++earlier)
      profile.hosts[host].latencies.emplace_back(distances(earlier, host));
  }
}

Profile trace_groups(std::size_t hosts, Distances& distances, Dice& dice) {
  Wiring wiring = trace_wiring(hosts, distances, dice);
  measure_cables(wiring, distances, dice);
  if (trace_small_racks(wiring, distances, dice)) measure_cables(wiring, distances, dice);
  return hang_from(wiring, top_of(wiring));
}

double latency_tolerance_of(const Distances& distances) {
  return std::min(2.5 * distances.resolution(), 0.75);
}

// The ports, and the uplinks.
std::array<std::vector<Uplink*>, 2> links_of(Profile& profile) {
  std::array<std::vector<Uplink*>, 2> links;
  for (Host& host : profile.hosts) links[0].push_back(&host.port);
  for (Group& group : profile.groups) {
    if (group.parent) links[1].push_back(&group.uplink);
  }
  return links;
}

}  // namespace

Profile infer_latencies(std::size_t hosts, LatencyProber& prober, Seconds cpu, double rate) {
  Dice dice;  // NOLINT(cert-msc51-cpp)
  Distances distances(hosts, prober, dice);
  Profile profile = trace_groups(hosts, distances, dice);
  for (const std::vector<Uplink*>& links : links_of(profile)) {
    for (Uplink* link : links) link->bytes_per_second = rate;
    merge_alike_links(links, latency_tolerance_of(distances), 0);
  }
  list_latencies_if_needed(profile, distances, dice);
  leave_out_cpu_time(profile, cpu);
  return profile;
}

Profile infer_network(std::size_t hosts, Prober& prober) {
  Dice dice;  // NOLINT(cert-msc51-cpp)
  Distances distances(hosts, prober, dice);
  Profile profile = trace_groups(hosts, distances, dice);

  const double latency_tolerance = latency_tolerance_of(distances);
  const double rate_tolerance = distances.exact() ? 0.02 : 0.2;
  const auto [ports, uplinks] = links_of(profile);
  measure_ports(profile, prober, rate_tolerance, dice);
  merge_alike_links(ports, latency_tolerance, rate_tolerance);
  list_latencies_if_needed(profile, distances, dice);
  measure_messages(profile, prober, distances);
  measure_uplinks(profile, prober, dice);
  merge_alike_links(uplinks, latency_tolerance, rate_tolerance);
  measure_backplanes(profile, prober, rate_tolerance, dice);
  return profile;
}

}  // namespace treefold::planner
