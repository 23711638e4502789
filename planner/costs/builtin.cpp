#include <map>
#include <unordered_set>

#include "planner/costs/machine.hpp"

namespace treefold::planner {
namespace {

using namespace std::chrono_literals;

constexpr Bytes kLarge = Bytes{1} << 20;

// Each end copies the message once, and one cache line crosses before the receiver sees it. An MPI library
// also matches it and keeps a request, which is most of what it spends on a message of the fastest networks.
LinkClass shared_memory(Reach reach, Seconds line, double bytes_per_second, WithinHost within) {
  const Seconds copy{kLarge / bytes_per_second};
  const Seconds library = within == WithinHost::Mpi ? 150ns : 0ns;
  return {reach, {{8, 15ns + library, line, 25ns + library}, {kLarge, copy + library, line, copy + library}}};
}

struct NetworkGuess {
  Seconds cpu;      // at each end of a short message
  Seconds latency;  // between two hosts of one switch
  double bytes_per_second;
  Bytes eager_limit = 0;  // 0 if unknown
};

// About the geometric middle of what each class is sold with.
NetworkGuess guess_for(NetworkClass network) {
  switch (network) {
    case NetworkClass::Ethernet: return {3us, 30us, 1.25e9, 64 << 10};
    case NetworkClass::Cloud: return {500ns, 8us, 6.25e9, 8 << 10};
    case NetworkClass::Fabric: return {200ns, 1500ns, 25e9, 8 << 10};
    case NetworkClass::Unknown: break;
  }
  // 10 Gb/s Ethernet. A guess that is too fast chooses plans that flood slow ports and shared uplinks.
  return {1us, 10us, 1.25e9};
}

// Past the eager limit, each end handles a request and its answer as well as the data.
LinkClass network_messages(const NetworkGuess& guess) {
  const auto point = [&](Bytes bytes, int messages) {
    return MessageCost{bytes, guess.cpu * messages, 0us, guess.cpu * messages};
  };
  const Bytes limit = guess.eager_limit;
  if (limit == 0) return {Reach::Network, {point(8, 1)}};
  return {Reach::Network, {point(8, 1), point(limit, 1), point(2 * limit, 3), point(4 * limit, 3)}};
}

// The first rank of each host. Names that only rise, as n8, n9 and n10 do, need no table to tell them apart.
std::vector<const Placement*> first_on_each_host(std::span<const Placement> placements) {
  std::vector<const Placement*> firsts;
  for (const Placement& placement : placements) {
    if (firsts.empty() || firsts.back()->host != placement.host) firsts.push_back(&placement);
  }
  const auto in_counting_order = [](const Placement* placement) {
    return std::pair(placement->host.size(), std::string_view(placement->host));
  };
  if (std::ranges::is_sorted(firsts, {}, in_counting_order)) return firsts;
  std::unordered_set<std::string_view> seen;
  std::erase_if(firsts, [&](const Placement* placement) { return !seen.insert(placement->host).second; });
  return firsts;
}

// The group of a path's last switch. Those that are new are added, with no bandwidth yet.
std::size_t group_at(std::string_view path, std::map<std::string_view, std::size_t>& known,
                     std::vector<Group>& groups) {
  std::size_t group = 0;
  for (std::size_t begin = 0, end = 0; begin < path.size(); begin = end + 1) {
    end = std::min(path.find('.', begin), path.size());
    const auto [entry, is_new] = known.try_emplace(path.substr(0, end), groups.size());
    if (is_new) groups.push_back({.parent = group, .name = std::string(path.substr(begin, end - begin))});
    group = entry->second;
  }
  return group;
}

}  // namespace

Profile builtin_profile(std::span<const Placement> placements, NetworkClass network, WithinHost within) {
  const NetworkGuess guess = guess_for(network);
  Profile profile{.combine = {{8, 3ns}, {kLarge, 40us}},
                  .links = {shared_memory(Reach::Cache, 50ns, 25e9, within),
                            shared_memory(Reach::Numa, 100ns, 16e9, within),
                            shared_memory(Reach::Package, 120ns, 14e9, within),
                            shared_memory(Reach::Host, 200ns, 10e9, within), network_messages(guess)},
                  .groups = {Group{}},
                  .memory_bandwidth = 60e9};
  const Uplink port{guess.latency / 2, guess.bytes_per_second};
  const std::vector<const Placement*> firsts = first_on_each_host(placements);
  profile.hosts.reserve(firsts.size());
  std::map<std::string_view, std::size_t> switches;
  for (const Placement* first : firsts)
    profile.hosts.push_back({first->host, group_at(first->switch_path, switches, profile.groups), port});

  // A further switch adds less than a host's own adapter, and uplinks commonly carry half of what lies below.
  std::vector<double> below(profile.groups.size());
  for (const Host& host : profile.hosts) below[host.group] += guess.bytes_per_second;
  for (std::size_t group = profile.groups.size() - 1; group > 0; --group) {
    profile.groups[group].uplink = {port.latency / 2, std::max(below[group] / 2, guess.bytes_per_second)};
    below[profile.groups[group].parent.value_or(0)] += below[group];
  }
  return profile;
}

}  // namespace treefold::planner
