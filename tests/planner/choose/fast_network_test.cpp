#include <gtest/gtest.h>

#include <cmath>
#include <set>

#include "planner/algorithms/expand.hpp"
#include "planner/choose/choose.hpp"
#include "planner/formats/describe.hpp"
#include "planner/predict/predict.hpp"
#include "planner/verify/verify.hpp"
#include "tests/planner/machines.hpp"

namespace treefold::planner::testing {
namespace {

std::vector<Placement> hosts_under_leaves(int hosts, int ranks_each, int hosts_a_leaf = 16) {
  std::vector<Placement> placements;
  for (int host = 0; host < hosts; ++host) {
    placements.insert(placements.end(), ranks_each,
                      {.host = std::to_string(host), .switch_path = std::to_string(host / hosts_a_leaf)});
  }
  return placements;
}

struct FastCluster {
  std::vector<Placement> placements;
  Seconds cpu = 1us;
  Seconds latency = 500ns;
  double bytes_per_second = 25e9;

  [[nodiscard]] Machine machine() const {
    Profile profile = builtin_profile(placements);
    profile.links.back().by_size = {{8, cpu, 0us, cpu}};
    for (Host& host : profile.hosts) host.port = {latency, bytes_per_second};
    for (Group& group : profile.groups) group.uplink = {latency / 3, 8 * bytes_per_second};
    return {profile, placements};
  }
};

FastCluster random_fast_cluster(Dice& dice) {
  const int ranks_each = std::array{1, 4, 16, 24, 64, 128}.at(dice.between(0, 5));
  const int hosts = dice.between(2, 64);
  FastCluster cluster{hosts_under_leaves(hosts, ranks_each, dice.between(8, 24))};
  cluster.cpu = dice.between(100, 1000) * 1ns;
  cluster.latency = dice.between(400, 1200) * 1ns;
  cluster.bytes_per_second = dice.between(100, 400) * 125e6;
  return cluster;
}

// The chooser prunes its search and lets estimates stand for large plans, so this holds only so nearly: no
// change may cost 15%, and nine in ten may not cost 1%.
TEST(FastNetwork, LessDataOrABetterNetworkIsNotPredictedSlower) {
  constexpr double kTolerance = 1.15;
  std::vector<double> ratios;
  for (unsigned seed = 0; seed < 24; ++seed) {
    Dice dice(seed);
    const FastCluster cluster = random_fast_cluster(dice);
    const Problem problem{seed % 2 == 0 ? Collective::Allreduce : Collective::Reduce,
                          std::size_t{2} << dice.between(0, 17)};
    const TimedPlan usual = choose(cluster.machine(), problem);
    const auto expect_no_slower = [&](std::string_view change, const FastCluster& changed,
                                      std::size_t count) {
      const TimedPlan chosen = choose(changed.machine(), {problem.collective, count});
      EXPECT_LE(ratios.emplace_back(chosen.time / usual.time), kTolerance)
          << "seed " << seed << ", " << change << ": " << describe(chosen.plan) << " against "
          << describe(usual.plan);
    };
    expect_no_slower("half the data", cluster, problem.count / 2);
    FastCluster better = cluster;
    better.bytes_per_second *= 2;
    expect_no_slower("twice the bandwidth", better, problem.count);
    better = cluster;
    better.latency /= 2;
    expect_no_slower("half the latency", better, problem.count);
    better = cluster;
    better.cpu /= 2;
    expect_no_slower("half the CPU time", better, problem.count);
  }
  std::ranges::sort(ratios);
  EXPECT_LE(ratios[ratios.size() * 9 / 10], 1.01);
}

TEST(FastNetwork, FullHostsHaveNoSizeThatIsSlowerThanALargerOne) {
  const Machine machine = FastCluster{hosts_under_leaves(64, 128)}.machine();
  Seconds before = 1ns;
  for (std::size_t count = 1; count <= 1 << 14; count *= 2) {
    const TimedPlan chosen = choose(machine, {.count = count});
    EXPECT_GE(chosen.time / before, 0.99) << count << ": " << describe(chosen.plan);
    before = chosen.time;
  }
}

TEST(FastNetwork, SomeRanksOfAHostSpeakForAMessageOfMiddleSize) {
  for (const int ranks_each : {24, 32}) {
    const Machine machine = Machine::unmeasured(hosts_under_leaves(5, ranks_each), NetworkClass::Fabric);
    const Plan plan = choose(machine, {.count = 512, .order = combine_order(machine, true)}).plan;
    ASSERT_EQ(find_fault(plan), std::nullopt) << describe(plan);
    const std::vector<Program> programs = expand_all(plan, 0);
    const auto speakers =
        std::ranges::count_if(std::span(programs).first(ranks_each), [&](const Program& program) {
          return std::ranges::any_of(program.steps,
                                     [&](const Step& step) { return step.peer >= ranks_each; });
        });
    EXPECT_GT(speakers, 1) << describe(plan);
    EXPECT_LE(speakers, 4096 / 512) << describe(plan);
  }
}

TEST(FastNetwork, ScatterHasAPlanForFullHostsAtEverySize) {
  const Machine machine = FastCluster{hosts_under_leaves(4, 128)}.machine();
  for (std::size_t count = 1; count <= 1 << 15; count *= 8)
    EXPECT_EQ(choose(machine, {.count = count}, {"scatter"}).plan.algorithm, "scatter") << count;
}

TEST(FastNetwork, AReduceScatterIsNoSlowerThanAnAllreduce) {
  for (const auto& [hosts, ranks_each] : {std::pair(8192, 1), std::pair(64, 128)}) {
    const Machine machine = Machine::unmeasured(hosts_under_leaves(hosts, ranks_each), NetworkClass::Fabric);
    for (const std::size_t count : {1 << 13, 1 << 19, 1 << 23}) {
      Problem problem{.count = count, .order = combine_order(machine, true)};
      const Seconds allreduce = choose(machine, problem).time;
      problem.collective = Collective::ReduceScatter;
      EXPECT_LE(choose(machine, problem).time / allreduce, 1.001) << hosts << " hosts, " << count;
    }
  }
}

TEST(FastNetwork, NoRankOfAShortReduceHasMoreMessagesThanABinomialRoot) {
  for (const int hosts : {4, 7, 48, 64, 200}) {
    const Machine machine = Machine::unmeasured(hosts_under_leaves(hosts, 1, hosts), NetworkClass::Fabric);
    const Problem problem{
        .collective = Collective::Reduce, .root = hosts / 3, .order = combine_order(machine, true)};
    const Plan plan = choose(machine, problem).plan;
    ASSERT_EQ(find_fault(plan), std::nullopt) << describe(plan);
    for (const Program& program : expand_all(plan, problem.root)) {
      EXPECT_LE(std::ranges::count(program.steps, Action::Post, &Step::action) +
                    std::ranges::count(program.steps, Action::Send, &Step::action),
                std::log2(hosts));
    }
    EXPECT_LE(predict(machine, plan, problem) /
                  predict(machine, choose(machine, problem, {"binomial"}).plan, problem),
              hosts < 16 ? 1.1 : 0.8)
        << hosts;
  }
}

// A pipeline of short segments wins on the guess itself, and would take far longer on some fabrics.
TEST(FastNetwork, AGuessedPlanHoldsUpAtBothEndsOfTheClass) {
  for (const int hosts : {24, 48, 64}) {
    const Machine guess = Machine::unmeasured(hosts_under_leaves(hosts, 1, hosts), NetworkClass::Fabric);
    const Problem problem{
        .collective = Collective::Reduce, .count = 1 << 15, .order = combine_order(guess, true)};
    const Plan chosen = choose(guess, problem).plan;
    for (const double factor : {0.5, 2.0}) {
      const Machine end = guess.skewed(factor);
      for (const TimedPlan& other : shortlist(guess, problem)) {
        EXPECT_LT(predict(end, chosen, problem) / predict(end, other.plan, problem), 1.25)
            << hosts << " hosts: " << describe(chosen) << " against " << describe(other.plan);
      }
    }
  }
}

TEST(FastNetwork, AGuessScattersAReduceOnlyForAClearGain) {
  const Machine machine = Machine::unmeasured(hosts_under_leaves(256, 1, 256), NetworkClass::Fabric);
  std::set<std::string> chosen;
  for (std::size_t count = 256; count <= 2048; count += 256) {
    const Problem problem{
        .collective = Collective::Reduce, .count = count, .order = combine_order(machine, true)};
    const TimedPlan best = choose(machine, problem);
    const Seconds scattered = choose(machine, problem, {"scatter"}).time;
    if (best.plan.algorithm == "scatter") {
      EXPECT_GT(choose(machine, problem, {"tree"}).time, scattered * 1.1) << count;
    }
    if (scattered < best.time || best.plan.algorithm == "scatter") chosen.insert(best.plan.algorithm);
  }
  EXPECT_EQ(chosen, (std::set<std::string>{"scatter", "tree"}));
}

TEST(FastNetwork, ALongReduceInAFixedOrderTakesLessThanTwoCrossingsOfTheRootsPort) {
  const Machine machine = Machine::unmeasured(hosts_under_leaves(48, 1, 48), NetworkClass::Ethernet);
  const Problem problem{
      .collective = Collective::Reduce, .count = 1 << 20, .root = 5, .order = combine_order(machine, true)};
  const Plan plan = choose(machine, problem).plan;
  ASSERT_EQ(find_fault(plan), std::nullopt) << describe(plan);
  EXPECT_LT(predict(machine, plan, problem).count(), 1.8 * static_cast<double>(problem.bytes()) / 1.25e9)
      << describe(plan);
}

}  // namespace
}  // namespace treefold::planner::testing
