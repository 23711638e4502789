#pragma once

#include <algorithm>

#include "planner/costs/profile.hpp"
#include "planner/infer/prober.hpp"

namespace treefold::planner {

inline bool lies_in(const Profile& profile, HostIndex host, std::size_t group) {
  std::size_t at = profile.hosts[host].group;
  while (at > group) at = *profile.groups[at].parent;
  return at == group;
}

// Probes include the time that both ends' CPUs spend on a message, and a profile's latencies do not.
inline void leave_out_cpu_time(Profile& profile, Seconds cpu) {
  for (Host& host : profile.hosts) {
    host.port.latency = std::max(host.port.latency - cpu / 2, Seconds{});
    for (Seconds& latency : host.latencies) latency = std::max(latency - cpu, Seconds{});
  }
}

// A flow that is past every eager protocol, and lasts long beside its latency and a traffic shaper's burst.
inline Bytes flow_bytes(double bytes_per_second, Seconds latency) {
  const double time = std::max(Seconds(2e-3), 8 * latency).count();
  return std::clamp(static_cast<Bytes>(bytes_per_second * time), Bytes{128} << 10, Prober::kLargestMessage);
}

// The ports and uplinks between two hosts, taken as one link. A bandwidth not yet known is left out.
inline Uplink path_between(const Profile& profile, HostPair pair) {
  Uplink path = profile.hosts[pair.from].port;
  const auto cross = [&](const Uplink& link) {
    path.latency += link.latency;
    if (link.bytes_per_second > 0)
      path.bytes_per_second = std::min(path.bytes_per_second, link.bytes_per_second);
  };
  cross(profile.hosts[pair.to].port);
  for (std::size_t a = profile.hosts[pair.from].group, b = profile.hosts[pair.to].group; a != b;) {
    std::size_t& deeper = a > b ? a : b;
    cross(profile.groups[deeper].uplink);
    deeper = *profile.groups[deeper].parent;
  }
  const auto [earlier, later] = std::minmax(pair.from, pair.to);
  if (earlier != later && !profile.hosts[later].latencies.empty())
    path.latency = profile.hosts[later].latencies[earlier];
  return path;
}

}  // namespace treefold::planner
