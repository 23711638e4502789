#include <gtest/gtest.h>

#include "planner/algorithms/expand.hpp"
#include "planner/choose/choose.hpp"
#include "planner/formats/describe.hpp"
#include "planner/formats/files.hpp"
#include "planner/verify/verify.hpp"
#include "tests/planner/machines.hpp"

namespace treefold::planner::testing {
namespace {

constexpr std::array kNetworkClasses{NetworkClass::Unknown, NetworkClass::Ethernet, NetworkClass::Cloud,
                                     NetworkClass::Fabric};

// Up to a dozen hosts of two packages, each under any of four leaves and two spines.
std::vector<Placement> random_wired_hosts(Dice& dice) {
  std::vector<Placement> placements;
  const int most_ranks = dice.one_in(2) ? 1 : 6;
  for (int host = dice.between(2, 12); host > 0; --host) {
    const int leaf = dice.between(0, 3);
    const std::string path = "top.spine" + std::to_string(leaf / 2) + ".leaf" + std::to_string(leaf);
    for (int rank = dice.between(1, most_ranks); rank > 0; --rank)
      placements.push_back({.host = std::to_string(host), .package = rank % 2, .switch_path = path});
  }
  return placements;
}

Machine without_switches(std::vector<Placement> placements) {
  for (Placement& placement : placements) placement.switch_path.clear();
  return Machine::unmeasured(placements);
}

TEST(BuiltinProfile, HasAGroupForEachSwitch) {
  const std::vector<Placement> placements{{.host = "a", .switch_path = "top.x.leaf"},
                                          {.host = "b", .switch_path = "top.y.leaf"},
                                          {.host = "c", .switch_path = "top.x.leaf"},
                                          {.host = "d", .switch_path = "top.x.other"},
                                          {.host = "e"}};
  EXPECT_EQ(builtin_profile(placements).groups.size(), 7);
  const Machine machine = Machine::unmeasured(placements, NetworkClass::Fabric);
  EXPECT_EQ(machine.by_locality(), (std::vector<Rank>{0, 2, 3, 1, 4}));
  EXPECT_LT(machine.message_time(0, 2, 8), machine.message_time(0, 3, 8));
  EXPECT_LT(machine.message_time(0, 3, 8), machine.message_time(0, 1, 8));
}

TEST(BuiltinProfile, ClassesDifferInSpeed) {
  const std::vector<Placement> placements{{"a"}, {"b"}};
  for (const Bytes bytes : {8, 1 << 20}) {
    const auto time_on = [&](NetworkClass network) {
      return Machine::unmeasured(placements, network).message_time(0, 1, bytes);
    };
    EXPECT_LT(time_on(NetworkClass::Fabric), time_on(NetworkClass::Cloud));
    EXPECT_LT(time_on(NetworkClass::Cloud), time_on(NetworkClass::Ethernet));
  }
}

std::uint64_t fingerprint_of_default_plans() {
  std::uint64_t hash = 0;
  for (const auto& [hosts, cores] : {std::pair(1, 3), std::pair(1, 24), std::pair(13, 1), std::pair(5, 12)}) {
    std::vector<Placement> placements(static_cast<std::size_t>(hosts) * cores);
    for (int rank = 0; rank < hosts * cores; ++rank)
      placements[rank] = {.host = std::to_string(rank / cores), .cache = rank % cores / 8};
    const Machine machine = Machine::unmeasured(placements);
    for (const Collective collective :
         {Collective::Reduce, Collective::Allreduce, Collective::ReduceScatter, Collective::Scan}) {
      for (const std::size_t count : {120, 1200, 12'000, 240'000}) {
        Plan plan = choose(machine, {collective, count}).plan;
        if (plan.algorithm == "chain") plan.segment = 0;  // every element takes the same way
        for (const char letter :
             to_text(PlanSet{{{.collective = collective, .ranks = plan.ranks, .plan = plan}}}))
          hash = hash * 1'000'003 + static_cast<unsigned char>(letter);
      }
    }
  }
  return hash;
}

// The number is what release ebd41b1 gives on hosts with a core for each rank. These plans set the order of
// combines themselves, so a change to them changes users' results.
TEST(DefaultBits, AreThoseOfEarlierReleases) {
  EXPECT_EQ(fingerprint_of_default_plans(), 0xbb9ccf27b9a6f64dU);
}

TEST(DefaultBits, DoNotDependOnWhatIsKnownOfTheNetwork) {
  for (unsigned seed = 0; seed < 120; ++seed) {
    Dice dice(seed);
    const std::vector<Placement> placements = random_wired_hosts(dice);
    const Machine machine = Machine::unmeasured(placements, kNetworkClasses.at(seed % kNetworkClasses.size()),
                                                seed % 3 == 0 ? WithinHost::Mpi : WithinHost::SharedMemory);
    const Machine unwired = without_switches(placements);
    Problem problem = random_problem(dice, machine.ranks());
    if (!is_reduction(problem.collective)) continue;
    ASSERT_EQ(choose(machine, problem).plan, choose(unwired, problem).plan) << "seed " << seed;
    if (is_scan(problem.collective)) continue;

    problem.order = combine_order(machine, problem.op.commutative);
    const Plan plan = choose(machine, problem).plan;
    const auto expected = combine_order(unwired, problem.op.commutative);
    ASSERT_EQ(find_fault(expand_all(plan, problem.root),
                         {plan.collective, problem.root, plan.ordered, false, expected.get()}),
              std::nullopt)
        << "seed " << seed << ": " << describe(plan);
  }
}

TEST(DefaultBits, TwoRanksHaveOneOrderAndSoCutMessagesToSuitTheirTransport) {
  const Problem problem{.count = 1 << 17};
  const auto segment_over = [&](WithinHost within) {
    const std::vector<Placement> placements(2, {"host"});
    return choose(Machine::unmeasured(placements, NetworkClass::Unknown, within), problem).plan.segment;
  };
  EXPECT_EQ(segment_over(WithinHost::SharedMemory), 2 * kCellBytes);
  EXPECT_EQ(segment_over(WithinHost::Mpi), 0);
}

TEST(DefaultBits, AFreeOrderFollowsTheSwitches) {
  std::vector<Placement> placements;
  for (int host = 0; host < 16; ++host)
    placements.push_back({.host = std::to_string(host), .switch_path = host % 2 == 0 ? "top.a" : "top.b"});
  const Machine machine = Machine::unmeasured(placements, NetworkClass::Fabric);
  const Plan plan = choose(machine, {.count = 1 << 17, .order_free = true}, {"scatter"}).plan;
  EXPECT_EQ(std::get<Levels>(plan.shape).order, machine.by_locality());
  EXPECT_FALSE(std::ranges::is_sorted(machine.by_locality()));
}

}  // namespace
}  // namespace treefold::planner::testing
