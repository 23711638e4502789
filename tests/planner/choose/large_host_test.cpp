#include <gtest/gtest.h>

#include <set>

#include "planner/algorithms/expand.hpp"
#include "planner/choose/choose.hpp"
#include "planner/formats/describe.hpp"
#include "planner/predict/movement.hpp"
#include "planner/verify/verify.hpp"

namespace treefold::planner {
namespace {

// Two packages, each of two NUMA nodes, each of some caches of eight cores.
std::vector<Placement> hosts_of(int cores, int hosts = 1) {
  std::vector<Placement> placements;
  for (int rank = 0; rank < hosts * cores; ++rank) {
    const int core = rank % cores;
    placements.push_back({std::to_string(rank / cores), 2 * core / cores, 4 * core / cores, core / 8});
  }
  return placements;
}

// The ranks that send to a rank for which `part_of` differs.
template <class PartOf>
std::size_t speakers(const Plan& plan, PartOf part_of) {
  std::set<Rank> found;
  const std::vector<Program> programs = expand_all(plan, 0);
  for (Rank rank = 0; rank < plan.ranks; ++rank) {
    for (const Step& step : programs[rank].steps) {
      if (step.action == Action::Send && part_of(step.peer) != part_of(rank)) found.insert(rank);
    }
  }
  return found.size();
}

TEST(LargeHost, ALongMessageIsCopiedLittleMoreThanItMustBe) {
  for (const int cores : {32, 96}) {
    const Machine machine = Machine::unmeasured(hosts_of(cores));
    for (const Collective collective : {Collective::Allreduce, Collective::Reduce}) {
      const Problem problem{collective, 500'000};
      const Plan plan = choose(machine, problem).plan;
      ASSERT_EQ(find_fault(expand_all(plan, 0), {collective}), std::nullopt) << describe(plan);
      const Movement movement = movement_of(plan, problem);
      const Movement least = least_movement(problem, cores);
      EXPECT_GE(movement.written, least.written * 0.999);
      EXPECT_LE(movement.written, least.written * 1.05) << describe(plan);
      EXPECT_GE(movement.transfers_in_a_row, least.transfers_in_a_row);
    }
  }
}

// A fixed order starts by adding the inputs in pairs, and one of each pair must be copied.
TEST(LargeHost, OverSeveralHostsALongMessageIsCopiedLittleMoreThanItsOrderNeeds) {
  const Machine machine = Machine::unmeasured(hosts_of(128, 2), NetworkClass::Fabric);
  for (const auto& [order, least] :
       {std::pair(combine_order(machine, true), 1.5), std::pair(combine_order(machine.ranks()), 1.5),
        std::pair(std::shared_ptr<const CombineOrder>(), 1.0)}) {
    const Problem problem{.count = 500'000, .order = order, .order_free = !order};
    const Plan plan = choose(machine, problem).plan;
    ASSERT_EQ(find_fault(expand_all(plan, 0), {.order = order.get()}), std::nullopt) << describe(plan);
    EXPECT_NEAR(movement_of(plan, problem).copied / problem.bytes(), least, 0.03) << describe(plan);
  }
}

TEST(LargeHost, AShortMessageLeavesACacheThroughOneRank) {
  const Machine machine = Machine::unmeasured(hosts_of(128));
  const Plan plan = choose(machine, {.count = 2, .order = combine_order(machine, true)}).plan;
  EXPECT_EQ(find_fault(plan), std::nullopt);
  EXPECT_EQ(speakers(plan, [](Rank rank) { return rank / 8; }), 128 / 8) << describe(plan);
}

TEST(LargeHost, OneRankSpeaksForShortMessagesAndManyForLongOnes) {
  const Machine machine = Machine::unmeasured(hosts_of(32, 4));
  const auto speakers_for = [&](std::size_t count) {
    const Plan plan = choose(machine, {.count = count, .order = combine_order(machine, true)}).plan;
    return speakers(plan, [](Rank rank) { return rank / 32; });
  };
  EXPECT_EQ(speakers_for(1), 4);
  EXPECT_EQ(speakers_for(64), 4);
  EXPECT_EQ(speakers_for(500'000), 4 * 32);
}

TEST(LargeHost, APipelineOfALongMessageHasNoTinySegments) {
  for (const auto& [cores, hosts] : {std::pair(16, 1), std::pair(128, 1), std::pair(32, 4)}) {
    const Machine machine = Machine::unmeasured(hosts_of(cores, hosts), NetworkClass::Fabric);
    for (const CollectiveRow& row : kCollectives) {
      for (const bool order_free : {false, true}) {
        const Plan plan =
            choose(machine, {.collective = row.collective, .count = 100'000, .order_free = order_free}).plan;
        EXPECT_TRUE(plan.segment == 0 || plan.segment > 4096)
            << row.name << " on " << hosts << " x " << cores << ": " << describe(plan);
      }
    }
  }
}

TEST(LargeHost, RanksShareTheMemorysBandwidth) {
  const std::vector<Placement> placements = hosts_of(32);
  Profile profile = builtin_profile(placements);
  profile.memory_bandwidth = 1e9;
  const Problem problem{.count = 1 << 20};
  const double bound = least_movement(problem, 32).written * 32 / profile.memory_bandwidth;
  EXPECT_NEAR(choose(Machine(profile, placements), problem).time.count() / bound, 1.05, 0.05);
}

}  // namespace
}  // namespace treefold::planner
