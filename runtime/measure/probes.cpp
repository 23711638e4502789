#include "runtime/measure/probes.hpp"

#include <bit>
#include <map>
#include <numeric>

#include "planner/costs/machine.hpp"
#include "planner/infer/network.hpp"
#include "planner/infer/paths.hpp"
#include "planner/infer/statistics.hpp"
#include "runtime/measure/shared_profile.hpp"
#include "runtime/measure/survey.hpp"
#include "runtime/platform/clock.hpp"
#include "runtime/transport/backoff.hpp"

namespace treefold::runtime {
namespace {

using planner::HostIndex;
using planner::HostPair;
using planner::Profile;

// Each host meets every other in so many rounds, and itself in one if the hosts are odd in number.
std::size_t rounds_of(std::size_t hosts) { return hosts - 1 + hosts % 2; }

std::optional<HostIndex> partner_of(HostIndex host, std::size_t round, std::size_t hosts) {
  const std::size_t rounds = rounds_of(hosts);
  // The last of an even number takes whichever would meet itself.
  if (host == rounds) return round * (hosts / 2) % rounds;
  const HostIndex other = (round + rounds - host) % rounds;
  return other != host ? std::optional(other) : rounds < hosts ? std::optional(rounds) : std::nullopt;
}

// Few hosts can afford a second sample.
int exchanges_per_pair(std::size_t hosts) { return hosts <= 16 ? 4 : 3; }

// Both ends send at once. After the first time they are within a latency of each other, and from then on any
// two exchanges take two latencies. Adds the CPU time of each send to `sends`.
double time_exchanges(Links& links, Rank peer, int exchanges, std::vector<double>& sends) {
  std::array<std::byte, 8> out{};
  std::array<std::byte, 8> in{};
  std::vector<Seconds> ends;
  Seconds least = Seconds::max();
  for (int exchange = 0; exchange < exchanges; ++exchange) {
    Transfer send{};
    Transfer receive{};
    links.post(receive, peer, in);
    const Seconds start = clock_now();
    links.start_send(send, peer, out);
    if (exchange > 0) sends.push_back((clock_now() - start).count());
    for (Backoff backoff(links.crowded());
         !links.received(receive, kWaitingInLoops) || !Links::sent(send, kWaitingInLoops);)
      backoff.pause();
    ends.push_back(clock_now());
    if (exchange >= 2) least = std::min(least, (ends[exchange] - ends[exchange - 2]) / 2);
  }
  return least.count();
}

// Each end's reading of a pair serves as one probe of it.
class RecordedLatencies final : public planner::LatencyProber {
 public:
  std::vector<Seconds> latencies(std::span<const HostPair> pairs) override {
    std::vector<Seconds> times;
    for (const auto [from, to] : pairs) {
      const bool again = !asked_.insert({std::min(from, to), std::max(from, to)}).second;
      times.emplace_back(readings.at(again ? HostPair{to, from} : HostPair{from, to}));
    }
    return times;
  }

  std::map<HostPair, double> readings;

 private:
  std::set<HostPair> asked_;
};

// `numbers` has, host after host, a reading for each of its partners and then its time for a send.
Profile profile_from(std::span<const double> numbers, Profile profile) {
  const std::size_t hosts = profile.hosts.size();
  RecordedLatencies recorded;
  std::vector<double> latencies;
  std::vector<double> sends;
  auto next = numbers.begin();
  for (HostIndex host = 0; host < hosts; ++host) {
    for (std::size_t round = 0; round < rounds_of(hosts); ++round) {
      if (const auto other = partner_of(host, round, hosts))
        recorded.readings[{host, *other}] = latencies.emplace_back(*next++);
    }
    sends.push_back(*next++);
  }
  const Seconds cpu(std::min(planner::median(sends), std::ranges::min(latencies) / 2));
  profile = infer_latencies(hosts, recorded, 2 * cpu, profile.hosts.front().port.bytes_per_second);
  set_network_cpu_time(profile, cpu);
  profile.combine = rough_combine_costs();
  return profile;
}

// From a round trip that carries a message one way, against one that carries nothing. The message stays below
// the sizes at which MPI libraries add a handshake.
double time_rate(Links& links, Rank peer, bool leading) {
  constexpr Bytes kTiny = 8;
  constexpr Bytes kLong = 48 << 10;
  constexpr double kFastest = 100e9;
  std::vector<std::byte> memory(kLong);
  const auto round_trip = [&](Bytes bytes) {
    Seconds least = Seconds::max();
    for (int sample = 0; sample < 3; ++sample) {
      const Seconds start = clock_now();
      if (leading) links.send(peer, std::span(memory).first(bytes));
      links.receive(peer, std::span(memory).first(leading ? kTiny : bytes));
      if (!leading) links.send(peer, std::span(memory).first(kTiny));
      least = std::min(least, clock_now() - start);
    }
    return least;
  };
  const Seconds empty = round_trip(kTiny);
  return kLong / std::max((round_trip(kLong) - empty).count(), kLong / kFastest);
}

}  // namespace

void set_network_cpu_time(Profile& profile, Seconds send) {
  std::erase_if(profile.links,
                [](const planner::LinkClass& link) { return link.reach == planner::Reach::Network; });
  profile.links.push_back({planner::Reach::Network, {{8, send, {}, send}}});
}

double latencies_in_a_row(std::size_t hosts) {
  return static_cast<double>(rounds_of(hosts) * exchanges_per_pair(hosts) + 2 * std::bit_width(hosts));
}

std::optional<Profile> probe_latencies(Links& links, std::span<const planner::Placement> placements,
                                       const planner::Profile& guess) {
  const Team team = team_of(links);
  const std::vector<Rank> leaders = first_rank_of_each_host(placements);
  std::vector<double> numbers;
  if (const auto own = std::ranges::find(leaders, team.rank()); own != leaders.end()) {
    std::vector<double> sends;
    for (std::size_t round = 0; round < rounds_of(leaders.size()); ++round) {
      if (const auto other = partner_of(own - leaders.begin(), round, leaders.size()))
        numbers.push_back(time_exchanges(links, leaders[*other], exchanges_per_pair(leaders.size()), sends));
    }
    numbers.push_back(planner::median(sends));
  }
  numbers = team.gather(numbers);
  std::optional<Profile> profile;
  try {
    if (team.rank() == 0) profile = profile_from(numbers, guess);
  } catch (const std::exception&) {
    profile.reset();  // the job goes on with the plans that it has
  }
  return share_profile(profile, team, placements);
}

Profile probe_rates(Profile profile, Links& links, std::span<const planner::Placement> placements) {
  const std::vector<Rank> leaders = first_rank_of_each_host(placements);
  std::vector<HostIndex> others(leaders.size() - 1);
  std::iota(others.begin(), others.end(), 1);
  const auto [nearest, farthest] = std::ranges::minmax(others, {}, [&](HostIndex host) {
    return planner::path_between(profile, {0, host}).latency;
  });
  std::vector<double> rates;
  for (const HostIndex host : {nearest, farthest}) {
    if (links.rank() == 0) rates.push_back(time_rate(links, leaders[host], true));
    if (links.rank() == leaders[host]) time_rate(links, 0, false);
    if (profile.groups.size() == 1) break;
  }
  team_of(links).broadcast(rates);
  for (planner::Host& host : profile.hosts) host.port.bytes_per_second = std::ranges::max(rates);
  for (planner::Group& group : profile.groups) {
    if (group.parent) group.uplink.bytes_per_second = rates.back();
  }
  return profile;
}

}  // namespace treefold::runtime
