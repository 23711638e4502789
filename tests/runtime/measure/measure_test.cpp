#include "runtime/measure/measure.hpp"

#include <gmock/gmock.h>

#include "planner/formats/files.hpp"
#include "runtime/comm/admission.hpp"
#include "tests/support/world.hpp"

namespace treefold::runtime {
namespace {

using planner::Profile;
using planner::Reach;

Profile measured(const std::vector<planner::Placement>& placements) {
  const test::FreshComm comm;
  Profile profile = measure(session_of(comm).links(), placements);
  const std::string text = to_text(profile);
  EXPECT_EQ(broadcast_text(text, 0, MPI_COMM_WORLD), text);
  EXPECT_EQ(planner::parse_profile(text, "measured"), profile);
  EXPECT_EQ(planner::Machine(profile, placements).ranks(), test::size_of());
  return profile;
}

std::vector<Reach> reaches_of(const Profile& profile) {
  std::vector<Reach> reaches;
  for (const planner::LinkClass& link : profile.links) reaches.push_back(link.reach);
  return reaches;
}

TEST(Measure, TimesEachClassOfLinkThatTheJobHas) {
  std::vector<planner::Placement> placements;
  for (int rank = 0; rank < test::size_of(); ++rank)
    placements.push_back({"host", rank / 8, rank / 4, rank / 2});
  const Profile profile = measured(placements);
  std::vector<Reach> expected;
  for (const auto& [first_rank, reach] :
       {std::pair{1, Reach::Cache}, {2, Reach::Numa}, {4, Reach::Package}, {8, Reach::Host}}) {
    if (first_rank < test::size_of()) expected.push_back(reach);
  }
  EXPECT_EQ(reaches_of(profile), expected);
  EXPECT_EQ(profile.hosts.size(), 1);
  EXPECT_GT(profile.combine.back().time, profile.combine.front().time);
  for (const planner::LinkClass& link : profile.links) {
    EXPECT_GE(link.by_size.back().bytes, 64 << 10);
    for (const auto& [bytes, send, delay, receive, crossings, load] : link.by_size)
      EXPECT_GT((send + delay + receive).count(), 0);
  }
}

TEST(Measure, GivesEveryHostAPort) {
  if (test::size_of() == 1) GTEST_SKIP() << "one rank has no network";
  const int hosts = std::min(test::size_of(), 4);
  std::vector<planner::Placement> placements;
  for (int rank = 0; rank < test::size_of(); ++rank) placements.push_back({std::to_string(rank % hosts)});
  const Profile profile = measured(placements);
  EXPECT_THAT(reaches_of(profile), testing::Contains(Reach::Network));
  ASSERT_EQ(profile.hosts.size(), hosts);
  for (int host = 0; host < hosts; ++host) {
    EXPECT_EQ(profile.hosts[host].name, std::to_string(host));
    EXPECT_GT(profile.hosts[host].port.bytes_per_second, 0);
    EXPECT_GE(profile.hosts[host].slowdown, 1);
  }
}

}  // namespace
}  // namespace treefold::runtime
