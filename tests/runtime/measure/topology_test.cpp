#include <gmock/gmock.h>

#include "runtime/measure/crowding.hpp"
#include "runtime/measure/locate.hpp"
#include "tests/support/world.hpp"

namespace treefold::runtime {
namespace {

using testing::ElementsAre;

// The test runs under HWLOC_SYNTHETIC.
TEST(SlurmAddress, EndsWithANodeWhoseNameMayHaveDots) {
  EXPECT_EQ(runtime::switch_path_in("spine.leaf1.n7", "n7"), "spine.leaf1");
  EXPECT_EQ(runtime::switch_path_in("spine.leaf1.n7.example.org", "n7.example.org"), "spine.leaf1");
  EXPECT_EQ(runtime::switch_path_in("n7.example.org", "n7.example.org"), "");
  EXPECT_EQ(runtime::switch_path_in("leaf1.n7", ""), "leaf1");
  EXPECT_EQ(runtime::switch_path_in("", ""), "");
}

TEST(Binding, IsUnknownInATopologyThatIsNotThisHosts) {
  const auto [package, numa, cache] = own_binding();
  EXPECT_THAT((std::array{package, numa, cache}), testing::Each(-1));
}

TEST(Locate, TellsEveryRankWhereAllAre) {
  const int own = test::rank_in();
  std::vector<Address> everyone;
  for (int rank = 0; rank < test::size_of(); ++rank) everyone.push_back({rank});
  setenv("SLURM_TOPOLOGY_ADDR", own % 2 == 0 ? "top.leaf1.even" : "odd", 1);
  Async<Site> locating =
      locate({MPI_COMM_WORLD, everyone, own}, own % 2 == 0 ? "even" : "odd", {own / 8, own / 4, own / 2});
  while (!locating.poll()) sched_yield();
  unsetenv("SLURM_TOPOLOGY_ADDR");
  const Site site = locating.await_resume();
  ASSERT_EQ(site.placements.size(), test::size_of());
  for (int rank = 0; rank < test::size_of(); ++rank) {
    EXPECT_EQ(site.placements[rank], (planner::Placement{rank % 2 == 0 ? "even" : "odd", rank / 8, rank / 4,
                                                         rank / 2, rank % 2 == 0 ? "top.leaf1" : ""}));
  }
}

CpuClaim claim_of(std::uint64_t kernel, unsigned cpus, double quota = 0) {
  return {.kernel = kernel, .cgroup = 1, .quota = quota, .cpus = cpus};
}

TEST(Crowding, CountsRanksAgainstTheCoresOfTheirOwnMachine) {
  EXPECT_THAT(ranks_per_core(std::array{claim_of(1, 0b11), claim_of(1, 0b11), claim_of(2, 0b11),
                                        claim_of(2, 0b11), claim_of(2, 0b11)}),
              ElementsAre(1, 1, 2, 2, 2));
}

TEST(Crowding, SeesRanksBoundToOneCoreOfMany) {
  EXPECT_THAT(ranks_per_core(std::array{claim_of(1, 0b1), claim_of(1, 0b1), claim_of(1, 0b1110)}),
              testing::Each(2));
}

TEST(Crowding, SeesAContainersQuota) {
  EXPECT_THAT(ranks_per_core(std::array{claim_of(1, 0xff, 1.5), claim_of(1, 0xff, 1.5)}), testing::Each(2));
  EXPECT_THAT(ranks_per_core(std::array{claim_of(1, 0xff, 2), claim_of(1, 0xff, 2)}), testing::Each(1));
}

}  // namespace
}  // namespace treefold::runtime
