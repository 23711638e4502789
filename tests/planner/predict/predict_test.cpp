#include "planner/predict/predict.hpp"

#include <gtest/gtest.h>

#include "planner/algorithms/optimal_tree.hpp"
#include "tests/planner/machines.hpp"

namespace treefold::planner::testing {
namespace {

// 125,000 bytes take 40 us on a port and 25 us on an uplink.
const Problem kReduce{.collective = Collective::Reduce, .count = 15'625};

Plan reduce_along(Tree tree) {
  const auto ranks = static_cast<Rank>(tree.size()) + 1;
  return {.algorithm = "tree",
          .collective = Collective::Reduce,
          .ranks = ranks,
          .shape = Forest{{std::move(tree)}}};
}

double microseconds(const Profile& profile, const Plan& plan) {
  return predict(one_rank_a_host(profile), plan, kReduce) / 1.0us;
}

TEST(Predict, OneMessageTakesOverheadsLatencyAndItsNarrowestLink) {
  EXPECT_NEAR(microseconds(racks({2}), reduce_along({{1, 0}})), 1 + 4 + 40 + 1, 1e-6);
  EXPECT_NEAR(microseconds(racks({1, 1}), reduce_along({{1, 0}})), 1 + 34 + 40 + 1, 1e-6);
}

TEST(Predict, ChildrenShareTheirParentsPort) {
  EXPECT_NEAR(microseconds(racks({4}), reduce_along({{1, 0}, {2, 0}, {3, 0}})), 1 + 4 + 3 * 40 + 3, 1e-6);
}

TEST(Predict, MessagesBetweenDifferentHostsShareAnUplink) {
  const double across = 1 + 34 + 2 * 25 + 1;
  EXPECT_NEAR(microseconds(racks({2, 2}), reduce_along({{2, 0}, {3, 1}, {1, 0}})), across + 1 + 4 + 40 + 1,
              1e-6);
}

TEST(Predict, AllMessagesShareABackplane) {
  Profile profile = racks({4});
  profile.groups[1].backplane = 3.125e9;
  EXPECT_NEAR(microseconds(profile, reduce_along({{2, 0}, {3, 1}, {1, 0}})),
              (1 + 4 + 80 + 1) + (1 + 4 + 40 + 1), 1e-6);
}

TEST(Predict, AMessagePaysItsCrossingsAndItsLoad) {
  Profile profile = racks({1, 1});
  profile.links[0].by_size[0] = {8, 1us, 0us, 1us, 3, 2};
  EXPECT_NEAR(microseconds(profile, reduce_along({{1, 0}})), 1 + 3 * 34 + 2 * 40 + 1, 1e-6);
}

TEST(Predict, APortWithLanesTakesSeveralMessagesButNoneFaster) {
  Profile profile = racks({5});
  profile.protocol.lanes = 2;
  EXPECT_NEAR(microseconds(profile, reduce_along({{1, 0}, {2, 0}, {3, 0}, {4, 0}})), 1 + 4 + 2 * 40 + 4,
              1e-6);
  profile.hosts.resize(2);
  EXPECT_NEAR(microseconds(profile, reduce_along({{1, 0}})), 1 + 4 + 40 + 1, 1e-6);
}

TEST(Predict, APipelineOverlapsItsHops) {
  Plan chain = reduce_along({{3, 2}, {2, 1}, {1, 0}});
  const double whole = microseconds(racks({4}), chain);
  chain.segment = 25'000;
  chain.window = 1;
  EXPECT_LT(microseconds(racks({4}), chain), 0.75 * whole);
}

TEST(Timeline, CausesLeadFromTheFinishToTheStart) {
  const Machine machine = Machine::uniform(16, 2us, 1us);
  const auto optimum = optimal_tree<Seconds>(16, 2us, 1us);
  const std::vector<TimedStep> steps = timeline(machine, reduce_along(optimum.tree), {Collective::Reduce});
  Seconds busy{};
  for (auto i = std::ranges::max_element(steps, {}, &TimedStep::end) - steps.begin(); i >= 0;
       i = steps[i].cause) {
    busy += steps[i].end - steps[i].start;
  }
  EXPECT_NEAR(busy / optimum.length, 1, 1e-9);
}

TEST(OptimalTree, MatchesThePapersRecurrence) {
  EXPECT_EQ(optimal_tree(65, 2, 1).length, 16);
  EXPECT_EQ(optimal_tree(66, 2, 1).length, 17);
  EXPECT_EQ(optimal_tree(1024, 1, 10).length, 47);
}

TEST(Machine, InterpolatesAndExtendsItsTables) {
  Profile profile = racks({2});
  profile.combine = {{100, 1us}, {200, 3us}};
  profile.hosts[1].slowdown = 2;
  const Machine machine = one_rank_a_host(profile);
  EXPECT_NEAR(machine.combine_time(0, 8) / 1.0us, 1, 1e-9);
  EXPECT_NEAR(machine.combine_time(0, 150) / 1.0us, 2, 1e-9);
  EXPECT_NEAR(machine.combine_time(1, 400) / 1.0us, 14, 1e-9);
}

TEST(Machine, UsesTheNearestMeasuredClassWithinAHost) {
  Profile profile = racks({1});
  profile.links = {{Reach::Numa, {{8, 7us, 0us, 0us}}}};
  EXPECT_EQ(Machine(profile, placements_on(profile, 2)).message_time(0, 1, 8), Seconds(7us));
}

TEST(Machine, GathersScatteredRanksByHostAndRack) {
  const std::vector<Placement> placements{{"h2"}, {"h0"}, {"h3"}, {"h2"}, {"h1"}};
  EXPECT_EQ(Machine(racks({2, 2}), placements).by_locality(), (std::vector<Rank>{0, 3, 2, 1, 4}));
}

TEST(Machine, RefusesAHostThatTheProfileLacks) {
  const std::vector<Placement> placements{{"h0"}, {"stranger"}};
  EXPECT_THROW(Machine(racks({2}), placements), InputError);
}

}  // namespace
}  // namespace treefold::planner::testing
