#include <algorithm>
#include <array>
#include <utility>

#include "planner/infer/statistics.hpp"
#include "planner/infer/wiring.hpp"

namespace treefold::planner {
namespace {

using Vertex = Wiring::Vertex;

// Two hosts on each side of a cable, whose paths to it meet only at its ends.
struct Quartet {
  HostPair near;
  HostPair far;

  [[nodiscard]] std::array<HostPair, 4> pairs() const {
    return {near, far, HostPair{near.from, far.from}, HostPair{near.to, far.to}};
  }
  [[nodiscard]] double across(const Distances& between) const {
    return (between(near.from, far.from) + between(near.to, far.to)) / 2;
  }
  [[nodiscard]] double least_credible(const Distances& between) const {
    const double shorter = std::min(between(near.from, far.from), between(near.to, far.to));
    return std::max(between.noise() * across(between), between.resolution() * shorter);
  }
  [[nodiscard]] double cable(const Distances& between) const {
    return across(between) - (between(near.from, near.to) + between(far.from, far.to)) / 2;
  }
};

// Two neighbours of `at` other than `behind`, hosts if it has them.
std::array<Vertex, 2> two_branches(const Wiring& wiring, Vertex at, Vertex behind, Dice& dice) {
  std::vector<Vertex> branches;  // ascending, so hosts come first
  for (const auto& [neighbour, latency] : wiring.cables(at)) {
    if (neighbour != behind) branches.push_back(neighbour);
  }
  const auto hosts =
      std::count_if(branches.begin(), branches.end(), [&](Vertex v) { return wiring.is_host(v); });
  for (std::ptrdiff_t i = 0; i < 2; ++i) {
    const std::ptrdiff_t choices = (i < hosts ? hosts : std::ssize(branches)) - i;
    std::swap(branches[i], branches[i + dice() % choices]);
  }
  return {branches[0], branches[1]};
}

HostPair two_hosts_behind(const Wiring& wiring, Vertex end, Vertex other_end, Dice& dice) {
  if (wiring.is_host(end)) return {end, end};
  std::array<Vertex, 2> found = two_branches(wiring, end, other_end, dice);
  for (Vertex& at : found) {
    for (Vertex behind = end; !wiring.is_host(at);) {
      behind = std::exchange(at, two_branches(wiring, at, behind, dice)[0]);
    }
  }
  return {found[0], found[1]};
}

// No probe can tell a switch with two cables from one long cable.
void remove_passages(Wiring& wiring) {
  for (Vertex vertex = wiring.hosts(); vertex < wiring.vertices(); ++vertex) {
    if (wiring.cables(vertex).size() != 2) continue;
    const Vertex neighbour = wiring.cables(vertex).rbegin()->first;
    if (!wiring.is_host(neighbour)) wiring.merge(vertex, neighbour);
  }
}

struct Cable {
  Vertex low = 0;
  Vertex high = 0;
  std::vector<Quartet> quartets;
};

// Sets the latencies of the hosts' ports, or of the cables between switches. Returns the cables that are
// too short to believe.
std::vector<Cable> measure(Wiring& wiring, bool ports, Distances& distances, Dice& dice) {
  const int samples = distances.flawless() ? 1 : ports ? 5 : 7;
  std::vector<Cable> cables;
  std::vector<HostPair> pairs;
  for (Vertex low = ports ? 0 : wiring.hosts(); low < (ports ? wiring.hosts() : wiring.vertices()); ++low) {
    for (const auto& [high, latency] : wiring.cables(low)) {
      if (high < low) continue;
      Cable& cable = cables.emplace_back(Cable{low, high});
      for (int sample = 0; sample < samples; ++sample) {
        cable.quartets.push_back(
            {two_hosts_behind(wiring, low, high, dice), two_hosts_behind(wiring, high, low, dice)});
        for (const HostPair& pair : cable.quartets.back().pairs()) pairs.push_back(pair);
      }
    }
  }
  distances.learn(pairs);
  std::erase_if(cables, [&](const Cable& cable) {
    std::vector<double> lengths;
    std::vector<double> margins;
    for (const Quartet& quartet : cable.quartets) {
      lengths.push_back(quartet.cable(distances));
      margins.push_back(lengths.back() - quartet.least_credible(distances));
    }
    wiring.connect(cable.low, cable.high, std::max(median(lengths), 0.0));
    return median(margins) > 0;
  });
  return cables;
}

void measure_and_prune(Wiring& wiring, Distances& distances, Dice& dice) {
  remove_passages(wiring);
  // Merging changes which hosts are nearest to the other cables, so these are measured again.
  for (bool merged = true; merged;) {
    merged = false;
    for (const Cable& cable : measure(wiring, false, distances, dice)) {
      if (!wiring.cables(cable.low).contains(cable.high)) continue;
      wiring.merge(cable.high, cable.low);
      merged = true;
    }
  }
  measure(wiring, true, distances, dice);
}

// One bad probe can put a host on the wrong switch, where it seems to have a long port. Such a host probes
// every switch, and moves if one is much nearer. Returns whether any did.
bool move_misplaced_hosts(Wiring& wiring, Distances& distances) {
  const auto switch_of = [&](HostIndex host) { return wiring.cables(host).begin()->first; };
  const auto port_of = [&](HostIndex host) { return wiring.cables(host).begin()->second; };
  std::vector<double> ports;
  for (HostIndex host = 0; host < wiring.hosts(); ++host) ports.push_back(port_of(host));
  const double suspicious = 1.5 * median(ports);
  std::map<Vertex, HostIndex> witnesses;
  for (HostIndex host = 0; host < wiring.hosts(); ++host) {
    if (ports[host] <= suspicious) witnesses.emplace(switch_of(host), host);
  }
  std::vector<HostPair> pairs;
  for (HostIndex host = 0; host < wiring.hosts(); ++host) {
    for (const auto& [at, witness] : witnesses) {
      if (ports[host] > suspicious && at != switch_of(host)) pairs.push_back({host, witness});
    }
  }
  distances.learn(pairs);
  bool moved = false;
  for (const auto& [host, witness] : pairs) {
    const double port = distances(host, witness) - port_of(witness);
    if (1.5 * port >= port_of(host) || wiring.cables(switch_of(host)).size() < 3) continue;
    wiring.disconnect(host, switch_of(host));
    wiring.connect(host, switch_of(witness), port);
    moved = true;
  }
  return moved;
}

}  // namespace

void measure_cables(Wiring& wiring, Distances& distances, Dice& dice) {
  if (wiring.hosts() == 2) {
    for (const HostIndex host : {0, 1})
      wiring.connect(host, wiring.cables(host).begin()->first, distances(0, 1) / 2);
    return;
  }
  measure_and_prune(wiring, distances, dice);
  if (!distances.exact() && move_misplaced_hosts(wiring, distances))
    measure_and_prune(wiring, distances, dice);
}

}  // namespace treefold::planner
