// Latencies add up along a tree. So once a pivot has probed the hosts behind a switch, each host's distance
// to both tells where it branches off the path from the switch to the pivot. One pivot finds one rack.
#include <algorithm>
#include <utility>

#include "planner/infer/wiring.hpp"

namespace treefold::planner {
namespace {

// Ruling out every last group takes all pairs. That is done for a few hosts; among many, the search ends
// when so many pivots in a row had no group of their own.
constexpr std::size_t kFewHosts = 32;
constexpr int kLonePivotsToStop = 8;
constexpr std::size_t kPivotsAtOnce = 4;

// A host whose place is not yet known.
struct Stray {
  HostIndex host = 0;
  double distance = 0;  // from its bag's switch
  double basis = 0;     // the probe that `distance` rests on, and whose noise it has
  double fork = 0;      // where it leaves the path to the current pivot
};

// The strays somewhere behind one switch.
struct Bag {
  Wiring::Vertex at = 0;
  std::vector<Stray> strays;
  int lone_pivots = 0;

  [[nodiscard]] bool settled() const {
    return strays.size() < 2 || (strays.size() > kFewHosts && lone_pivots >= kLonePivotsToStop);
  }
};

// A switch with more hosts than were probed in all pairs.
struct Crowd {
  Wiring::Vertex at = 0;
  std::vector<HostIndex> hosts;
  HostIndex typical = 0;  // the one with the median port
};

std::vector<Crowd> crowds_of(const Wiring& wiring) {
  std::vector<Crowd> crowds;
  for (Wiring::Vertex at = wiring.hosts(); at < wiring.vertices(); ++at) {
    std::vector<HostIndex> hosts;
    for (const auto& [next, latency] : wiring.cables(at)) {
      if (wiring.is_host(next)) hosts.push_back(next);
    }
    if (hosts.size() <= kFewHosts) continue;
    std::ranges::stable_sort(hosts, {}, [&](HostIndex host) { return wiring.cables(at).at(host); });
    crowds.push_back({at, hosts, hosts[hosts.size() / 2]});
  }
  return crowds;
}

class Tracer {
 public:
  Tracer(std::size_t hosts, Distances& distances, Dice& dice)
      : wiring_(hosts), distances_(distances), dice_(dice), bag_of_(hosts) {
    const HostIndex first = dice() % hosts;
    std::vector<HostPair> pairs;
    for (HostIndex host = 0; host < hosts; ++host) {
      if (host != first) pairs.push_back({first, host});
    }
    distances.learn(pairs);
    Bag& all = bags_.emplace_back(Bag{.at = wiring_.add_switch()});
    wiring_.connect(first, all.at);
    for (const auto [from, host] : pairs)
      all.strays.push_back({host, distances(from, host), distances(from, host)});
  }

  // Starts from measured cables. The strays are the hosts that lie far from a crowded switch. Their ports
  // would not tell: a port seems short when it was measured against a neighbour in the hidden rack.
  Tracer(Wiring measured, Distances& distances, Dice& dice)
      : wiring_(std::move(measured)), distances_(distances), dice_(dice), bag_of_(wiring_.hosts()) {
    const std::vector<Crowd> crowds = crowds_of(wiring_);
    std::vector<HostPair> pairs;
    for (const Crowd& crowd : crowds) {
      for (const HostIndex host : crowd.hosts) pairs.push_back({crowd.typical, host});
    }
    distances.learn(pairs);
    for (const Crowd& crowd : crowds) {
      const double usual = wiring_.cables(crowd.at).at(crowd.typical);
      Bag& bag = bags_.emplace_back(Bag{.at = crowd.at});
      for (const HostIndex host : crowd.hosts) {
        const double probe = distances(crowd.typical, host);
        if (probe <= 2 * usual * (1 + distances.resolution())) continue;
        wiring_.disconnect(host, crowd.at);
        bag.strays.push_back({host, probe - usual, probe});
        bag_of_[host] = bags_.size() - 1;
      }
    }
  }

  Wiring run() && {
    for (std::size_t width = 1; run_wave(width); width = std::min(2 * width, kPivotsAtOnce)) {
    }
    for (const Bag& bag : bags_) {
      for (const Stray& stray : bag.strays) wiring_.connect(stray.host, bag.at);
    }
    return std::move(wiring_);
  }

 private:
  bool run_wave(std::size_t width) {
    std::vector<HostIndex> pivots;
    std::vector<HostPair> pairs;
    for (Bag& bag : bags_) {
      if (bag.settled()) continue;
      std::shuffle(bag.strays.begin(), bag.strays.end(), dice_);
      for (std::size_t i = 0; i < std::min(width, bag.strays.size()); ++i) {
        pivots.push_back(bag.strays[i].host);
        for (const Stray& stray : bag.strays) pairs.push_back({pivots.back(), stray.host});
      }
    }
    distances_.learn(pairs);
    for (const HostIndex pivot : pivots) place(pivot);
    return !pivots.empty();
  }

  // Lays the path from the pivot's bag to the pivot, with a new bag at each fork.
  void place(HostIndex pivot_host) {
    std::size_t bag = bag_of_[pivot_host];
    std::vector<Stray> strays = std::exchange(bags_[bag].strays, {});
    const auto found =
        std::find_if(strays.begin(), strays.end(), [&](Stray s) { return s.host == pivot_host; });
    const Stray pivot = *found;
    strays.erase(found);
    for (Stray& stray : strays)
      stray.fork = (pivot.distance + stray.distance - distances_(pivot.host, stray.host)) / 2;
    std::sort(strays.begin(), strays.end(), [](Stray a, Stray b) { return a.fork < b.fork; });

    // A cable that is nothing beside a far host's probe may matter to near ones, so only noise blurs a fork.
    const auto blur = [&](const Stray& stray) {
      const double to_pivot = distances_(pivot.host, stray.host);
      return std::max(distances_.noise() * (stray.basis + to_pivot) / 4,
                      distances_.precision() * std::min(stray.basis, to_pivot) / 2);
    };
    const auto apart = [&](const Stray& a, const Stray& b) {
      return b.fork - a.fork > (blur(a) + blur(b)) / 2;
    };
    const int lone_pivots = std::exchange(bags_[bag].lone_pivots, 0);
    for (auto first = strays.begin(); first != strays.end();) {
      auto end = std::adjacent_find(first, strays.end(), apart);
      if (end != strays.end()) ++end;
      const Stray& typical = first[(end - first) / 2];
      if (first != strays.begin() || typical.fork > blur(typical)) bag = add_bag_behind(bag);
      for (auto stray = first; stray != end; ++stray) move(*stray, bag, pivot, typical.fork);
      if (bags_[bag].strays.size() == strays.size()) bags_[bag].lone_pivots = lone_pivots + 1;
      first = end;
    }
    wiring_.connect(pivot.host, bags_[bag].at);
  }

  std::size_t add_bag_behind(std::size_t bag) {
    bags_.push_back({.at = wiring_.add_switch()});
    wiring_.connect(bags_[bag].at, bags_.back().at);
    return bags_.size() - 1;
  }

  // The shorter of the two probes has the less noise.
  void move(Stray stray, std::size_t bag, const Stray& pivot, double fork) {
    if (const double to_pivot = distances_(pivot.host, stray.host); to_pivot < stray.basis) {
      stray.distance = to_pivot - (pivot.distance - fork);
      stray.basis = to_pivot;
    } else {
      stray.distance -= fork;
    }
    bags_[bag].strays.push_back(stray);
    bag_of_[stray.host] = bag;
  }

  Wiring wiring_;
  Distances& distances_;
  Dice& dice_;
  std::vector<Bag> bags_;
  std::vector<std::size_t> bag_of_;
};

}  // namespace

Wiring trace_wiring(std::size_t hosts, Distances& distances, Dice& dice) {
  return Tracer(hosts, distances, dice).run();
}

bool trace_small_racks(Wiring& wiring, Distances& distances, Dice& dice) {
  Wiring traced = Tracer(wiring, distances, dice).run();
  if (traced.vertices() == wiring.vertices()) return false;
  wiring = std::move(traced);
  return true;
}

}  // namespace treefold::planner
