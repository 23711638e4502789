#include "runtime/measure/shared_profile.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "runtime/measure/survey.hpp"

namespace treefold::runtime {
namespace {

using planner::Profile;

// A profile travels as tables of numbers, each after its length: a thousand ranks read that much faster than
// JSON.
template <class Fill>
void add_table(Readings& numbers, Fill fill) {
  Readings table;
  fill(table);
  numbers.push_back(static_cast<double>(table.size()));
  numbers.insert(numbers.end(), table.begin(), table.end());
}

std::span<const double> take_table(std::span<const double>& numbers) {
  const auto table = numbers.subspan(1, static_cast<std::size_t>(numbers.front()));
  numbers = numbers.subspan(1 + table.size());
  return table;
}

// No timing is good to more than five digits, and a saved profile reads better without the rest.
void round_timing(double& value) {
  if (value == std::floor(value)) return;  // a size or an index
  std::array<char, 32> text{};
  const char* end = std::to_chars(text.begin(), text.end(), value, std::chars_format::scientific, 4).ptr;
  std::from_chars(text.data(), end, value);
}

Readings pack(const Profile& profile) {
  Readings numbers;
  add_table(numbers, [&](Readings& table) { append(table, profile.combine); });
  add_table(numbers, [&](Readings& table) {
    for (const auto& [parent, uplink, backplane, name] : profile.groups) {
      table.insert(table.end(), {parent ? static_cast<double>(*parent) : -1, uplink.latency.count(),
                                 uplink.bytes_per_second, backplane});
    }
  });
  add_table(numbers, [&](Readings& table) {
    for (const auto& [name, group, port, slowdown, latencies] : profile.hosts) {
      table.insert(table.end(),
                   {static_cast<double>(group), port.latency.count(), port.bytes_per_second, slowdown});
    }
  });
  add_table(numbers, [&](Readings& table) {
    table = {static_cast<double>(profile.protocol.rendezvous), profile.protocol.duplex,
             profile.protocol.lanes, profile.memory_bandwidth};
  });
  add_table(numbers, [&](Readings& table) {
    for (const planner::Host& host : profile.hosts) {
      for (const Seconds latency : host.latencies) table.push_back(latency.count());
    }
  });
  for (const planner::LinkClass& link : profile.links) {
    add_table(numbers, [&](Readings& table) {
      table.push_back(static_cast<double>(link.reach));
      append(table, link.by_size);
    });
  }
  std::ranges::for_each(numbers, round_timing);
  return numbers;
}

Profile unpack(std::span<const double> numbers, std::span<const planner::Placement> placements) {
  Profile profile{.combine = as_combine_costs(take_table(numbers)),
                  .measured_ranks = static_cast<Rank>(placements.size())};
  for (auto row = take_table(numbers); !row.empty(); row = row.subspan(4)) {
    planner::Group& group =
        profile.groups.emplace_back(planner::Group{.uplink = {Seconds(row[1]), row[2]}, .backplane = row[3]});
    if (row[0] >= 0) group.parent = static_cast<std::size_t>(row[0]);
  }
  auto row = take_table(numbers);
  for (const Rank rank : first_rank_of_each_host(placements)) {
    profile.hosts.push_back(
        {placements[rank].host, static_cast<std::size_t>(row[0]), {Seconds(row[1]), row[2]}, row[3]});
    row = row.subspan(4);
  }
  row = take_table(numbers);
  profile.protocol = {static_cast<Bytes>(row[0]), row[1], row[2]};
  profile.memory_bandwidth = row[3];
  row = take_table(numbers);
  for (std::size_t host = 1; !row.empty(); row = row.subspan(host++)) {
    for (const double latency : row.first(host)) profile.hosts[host].latencies.emplace_back(latency);
  }
  while (!numbers.empty()) {
    const auto table = take_table(numbers);
    profile.links.push_back({static_cast<planner::Reach>(table.front()), as_message_costs(table.subspan(1))});
  }
  return profile;
}

}  // namespace

Team team_of(const Links& links) { return {links.comm(), links.addresses(), links.rank(), links.crowded()}; }

std::optional<Profile> share_profile(const std::optional<Profile>& profile, const Team& team,
                                     std::span<const planner::Placement> placements) {
  Readings numbers = profile ? pack(*profile) : Readings();
  team.broadcast(numbers);
  return numbers.empty() ? std::nullopt : std::optional(unpack(numbers, placements));
}

}  // namespace treefold::runtime
