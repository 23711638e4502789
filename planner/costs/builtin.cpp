#include <unordered_set>

#include "planner/costs/machine.hpp"

namespace treefold::planner {
namespace {

using namespace std::chrono_literals;

constexpr Bytes kLarge = Bytes{1} << 20;

// Each end copies the message once, and one cache line crosses before the receiver sees it.
LinkClass shared_memory(Reach reach, Seconds line, double bytes_per_second) {
  const Seconds copy{kLarge / bytes_per_second};
  return {reach, {{8, 15ns, line, 25ns}, {kLarge, copy, line, copy}}};
}

}  // namespace

Profile builtin_profile(std::span<const Placement> placements, int ranks_per_core) {
  // On a shared core each message costs a switch of tasks, and a rank gets only its share of the time, since
  // those that wait keep polling.
  const Seconds network_cpu = ranks_per_core > 1 ? 5us * ranks_per_core : 1us;
  Profile profile{.combine = {{8, 3ns}, {kLarge, 40us}},
                  .links = {shared_memory(Reach::Cache, 50ns, 25e9),
                            shared_memory(Reach::Numa, 100ns, 16e9),
                            shared_memory(Reach::Package, 120ns, 14e9),
                            shared_memory(Reach::Host, 200ns, 10e9),
                            {Reach::Network, {{8, network_cpu, 0us, network_cpu}}}},
                  .groups = {Group{}},
                  .memory_bandwidth = 60e9};
  // 10 Gb/s Ethernet. A guess that is too fast chooses plans that flood slow ports and shared uplinks.
  const Uplink port{5us, 1.25e9};
  std::unordered_set<std::string_view> seen;
  for (const Placement& placement : placements) {
    if (seen.insert(placement.host).second) profile.hosts.push_back({.name = placement.host, .port = port});
  }
  return profile;
}

}  // namespace treefold::planner
