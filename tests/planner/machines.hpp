#pragma once

#include <algorithm>
#include <random>

#include "planner/costs/machine.hpp"
#include "planner/plan/problem.hpp"

namespace treefold::planner::testing {

using namespace std::chrono_literals;

// Racks of hosts with 25 Gb/s ports and 40 Gb/s uplinks; 1 us of CPU at each end of a message, and free
// combines.
inline Profile racks(const std::vector<int>& hosts_by_rack) {
  Profile profile{
      .combine = {{8, 0us}}, .links = {{Reach::Network, {{8, 1us, 0us, 1us}}}}, .groups = {Group{}}};
  for (const int hosts : hosts_by_rack) {
    profile.groups.push_back({0, {15us, 5e9}});
    for (int i = 0; i < hosts; ++i) {
      profile.hosts.push_back(
          {"h" + std::to_string(profile.hosts.size()), profile.groups.size() - 1, {2us, 3.125e9}});
    }
  }
  return profile;
}

inline Machine one_rank_a_host(const Profile& profile) { return {profile, placements_on(profile)}; }

class Dice {
 public:
  explicit Dice(unsigned seed) : engine_(seed) {}
  int between(int least, int most) { return least + static_cast<int>(engine_() % (most - least + 1)); }
  bool one_in(int chances) { return between(1, chances) == 1; }
  template <class Range>
  void shuffle(Range& range) {
    std::ranges::shuffle(range, engine_);
  }

 private:
  std::mt19937 engine_;
};

// Uneven racks, some nested, with slow hosts, several ranks on some hosts, and ranks in any order.
inline Machine random_machine(Dice& dice) {
  std::vector<int> hosts(dice.between(1, 4));
  for (int& count : hosts) count = dice.between(1, 6);
  Profile profile = racks(hosts);
  profile.combine = {{8, 5ns}, {1 << 20, 50us}};
  if (hosts.size() > 2 && dice.one_in(3)) profile.groups.back().parent = 1;
  const int most_ranks = dice.one_in(2) ? 1 : 4;
  std::vector<Placement> placements;
  for (Host& host : profile.hosts) {
    if (dice.one_in(6)) host.port.bytes_per_second /= 5;
    if (dice.one_in(8)) host.slowdown = 4;
    for (int rank = dice.between(1, most_ranks); rank > 0; --rank) {
      placements.push_back({.host = host.name, .package = rank % 2});
    }
  }
  if (dice.one_in(2)) dice.shuffle(placements);
  return {profile, placements};
}

inline Problem random_problem(Dice& dice, Rank ranks) {
  Problem problem{.collective = static_cast<Collective>(dice.between(0, kCollectives.size() - 1)),
                  .count = (std::size_t{1} << dice.between(0, 20)) + dice.between(0, 3),
                  .root = dice.between(0, ranks - 1)};
  if (!has_data(problem.collective)) problem.count = problem.element = 1;
  if (dice.one_in(2) || !is_reduction(problem.collective)) return problem;
  problem.op = {.predefined = false, .commutative = dice.one_in(2)};
  if (dice.one_in(3)) return problem;
  for (Rank rank = 0; rank < ranks; ++rank) {
    problem.op.cost_by_rank.push_back({dice.between(0, 20) * 1us, dice.between(0, 2) * 1ns});
  }
  return problem;
}

}  // namespace treefold::planner::testing
