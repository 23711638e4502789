#include <gmock/gmock.h>

#include "planner/advice/comparison.hpp"
#include "planner/advice/crossovers.hpp"
#include "planner/advice/outliers.hpp"
#include "planner/advice/paper_tree.hpp"
#include "planner/advice/what_if.hpp"
#include "planner/choose/choose.hpp"
#include "tests/planner/machines.hpp"

namespace treefold::advice {
namespace {

using namespace std::chrono_literals;
using planner::Profile;
using planner::testing::Dice;
using planner::testing::racks;
using testing::ElementsAre;
using testing::Field;
using testing::HasSubstr;
using testing::IsEmpty;

// Each figure is off by up to so many per cent.
Profile with_noise(Profile profile, int percent, unsigned seed) {
  Dice dice(seed);
  const auto factor = [&] { return 1 + dice.between(-percent, percent) / 100.; };
  for (planner::Host& host : profile.hosts) {
    host.port.latency *= factor();
    host.port.bytes_per_second *= factor();
    host.slowdown *= factor();
  }
  return profile;
}

TEST(CostLevels, GiveAWholeMessageAtEachLevel) {
  for (const int hosts : {4, 300}) {
    const Profile profile = racks({hosts, hosts, hosts});
    const CostLevels costs(profile);
    ASSERT_THAT(costs.levels(),
                ElementsAre(Field(&CostLevel::nodes, hosts), Field(&CostLevel::nodes, 3 * hosts)));
    EXPECT_NEAR(costs.t_m(costs.levels()[0], 3125).time / 1us, 1 + 2 + 1 + 2 + 1, 1e-6);
    EXPECT_NEAR(costs.t_m(costs.levels()[1], 3125).time / 1us, 1 + 2 + 15 + 1 + 15 + 2 + 1, 1e-6);
    EXPECT_TRUE(costs.t_m(costs.levels()[0], 8).measured);
    EXPECT_FALSE(costs.t_c(9).measured);
  }
}

// The paper's recurrence for the most nodes whose tokens meet in so many rounds.
int most_nodes_in(int rounds, int t_c, int t_m) {
  return rounds < t_c + t_m
             ? 1
             : most_nodes_in(rounds - t_c, t_c, t_m) + most_nodes_in(rounds - t_c - t_m, t_c, t_m);
}

TEST(PaperTree, TakesTheRoundsOfThePapersRecurrence) {
  for (unsigned seed = 0; seed < 50; ++seed) {
    Dice dice(seed);
    const int t_c = dice.between(1, 5);
    const int t_m = dice.between(1, 9);
    const int depth = dice.between(1, 7);
    int rounds = 0;
    while (most_nodes_in(rounds, t_c, t_m) < 1 << depth) ++rounds;
    const PaperTree paper = paper_tree(1 << depth, Seconds(t_c), Seconds(t_m));
    EXPECT_EQ(paper.time.count(), rounds);
    EXPECT_DOUBLE_EQ(paper.gain, 1.0 * depth * (t_c + t_m) / rounds);
    EXPECT_EQ(paper.fan_ins.front(), std::ranges::count(paper.tree, 0, &planner::Edge::parent));
  }
}

TEST(Crossovers, NameAFamilyThatIsAboutTheBestAtEachSize) {
  const planner::Machine machine = planner::testing::one_rank_a_host(racks({8, 8}));
  const Crossovers found = find_crossovers(machine, planner::Collective::Allreduce, {});
  ASSERT_GT(found.reigns.size(), 1);
  for (const Reign& reign : found.reigns) {
    const planner::Problem problem{.count = reign.from / 8};
    EXPECT_LT(choose(machine, problem, {reign.algorithm}).time, 1.1 * choose(machine, problem).time)
        << reign.from;
  }
}

TEST(Outliers, AreNamedAmidNoiseAndNeverMadeOfIt) {
  for (unsigned seed = 0; seed < 30; ++seed) {
    EXPECT_THAT(find_outliers(with_noise(racks({40, 40}), 45, seed)), IsEmpty()) << seed;
    Profile profile = with_noise(racks({8, 8, 8}), 15, seed);
    EXPECT_THAT(find_outliers(profile), IsEmpty()) << seed;
    profile.hosts[seed % 24].port.bytes_per_second /= 5;
    EXPECT_THAT(find_outliers(profile),
                ElementsAre(Field(&Outlier::owners, ElementsAre(profile.hosts[seed % 24].name))));
  }
}

TEST(Outliers, AreSaidInWordsTheWorstFirst) {
  Profile profile = racks({4, 4, 4});
  profile.hosts[1].port.bytes_per_second /= 5;
  profile.groups[3].uplink.bytes_per_second /= 2;
  for (int i = 4; i < 8; ++i) profile.hosts[i].port.latency *= 3;
  const auto says = [](const char* words) { return Field(&Outlier::sentence, HasSubstr(words)); };
  EXPECT_THAT(find_outliers(profile),
              ElementsAre(says("The port of h1 is 5 times slower than its rack's"),
                          says("h4, h5, h6, h7 is 3 times slower than the other hosts'"),
                          says("rack of h10 is 2 times")));
}

TEST(Comparison, FindsWhatChangedWhateverTheOrderOfHosts) {
  const Profile before = racks({4, 4});
  Profile after = with_noise(before, 10, 1);
  EXPECT_THAT(compare(before, after, 0.3).changes, IsEmpty());
  after.hosts[2].port.bytes_per_second = before.hosts[2].port.bytes_per_second / 4;
  std::ranges::reverse(after.hosts);
  const Comparison comparison = compare(before, after, 0.3);
  ASSERT_THAT(comparison.changes, ElementsAre(Field(&Change::what, "h2: port bandwidth")));
  EXPECT_DOUBLE_EQ(comparison.changes[0].slowdown, 4);
  EXPECT_TRUE(comparison.has_slower());
  EXPECT_FALSE(compare(after, before, 0.3).has_slower());
  after.hosts[0].name = "new";
  EXPECT_THAT(compare(before, after, 0.3).hosts_gone, ElementsAre("h7"));
}

Cluster cluster_of(const Profile& profile) {
  return {profile, placements_on(profile, 2 * profile.hosts.size())};
}

TEST(WhatIf, PredictsWhatTheChangedMachineItselfWould) {
  const Demands demands{
      {.ranks = 16, .bytes = 8}, {.ranks = 16, .bytes = 1 << 18}, {.ranks = 4, .stride = 4, .bytes = 64}};
  Profile quicker = racks({4, 4});
  for (planner::Host& host : quicker.hosts) host.port = {1us, 6.25e9};
  quicker.groups[1].uplink = quicker.groups[2].uplink = {7.5us, 10e9};
  for (const auto& [change, profile] : {std::pair("hosts=2x", racks({4, 4, 4, 4})),
                                        {"hosts=50%", racks({4})},
                                        {"without=h[2,7]", racks({3, 3})},
                                        {"latency=0.5x+bandwidth=2x", quicker}}) {
    EXPECT_EQ(call_times(WhatIf(change).applied_to(cluster_of(racks({4, 4}))), demands, 16),
              call_times(cluster_of(profile), demands, 16))
        << change;
  }
}

TEST(WhatIf, RefusesWhatItCannotAnswer) {
  for (const char* change :
       {"", "hosts=2", "hosts=-1x", "cores=2x", "hosts=2x+", "without=h9", "without=h[0-1]", "hosts=1e6x"})
    EXPECT_THROW(std::ignore = WhatIf(change).applied_to({racks({2}), placements_on(racks({2}), 8)}),
                 planner::InputError)
        << change;
}

}  // namespace
}  // namespace treefold::advice
