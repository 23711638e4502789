#include <fmt/format.h>
#include <gmock/gmock.h>

#include "planner/inputs/host_file.hpp"
#include "planner/inputs/host_list.hpp"
#include "planner/inputs/typed_profile.hpp"

namespace treefold::inputs {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;
using Refusals = std::vector<std::array<std::string, 2>>;

std::string slots_of(std::string_view text) {
  std::string slots;
  for (const auto& [host, ranks] : parse_hosts(text, "h").runs) slots += fmt::format("{}:{} ", host, ranks);
  return slots;
}

TEST(HostList, ExpandsAsSlurmDoes) {
  EXPECT_THAT(expand_host_list("n[08-10,3],login"), ElementsAre("n08", "n09", "n10", "n3", "login"));
  EXPECT_THAT(expand_host_list("r[1-2]n[9-10]-ib"),
              ElementsAre("r1n9-ib", "r1n10-ib", "r2n9-ib", "r2n10-ib"));
}

TEST(HostFile, IsReadAsEachLauncherWritesIt) {
  for (const char* text :
       {"n1 slots=2\nn2 slots=2 max_slots=8\n", "n1:2\nn2:2:ifhn=ib0\n", "n1\nn1\nn2\nn2\n",
        "# ours\nme@n1  Slots = 2 # old\n\nn2\tmax-slots=2", "n[1-2] slots=2", "n1:2, n2:2", "n[1 - 2]:2",
        "n1 n1 n2 n2", "n1 2 n2 2", "n1 2 all.q UNDEFINED\nn2 2 all.q UNDEFINED\n",
        "n0 slots=0\nn1 cpu=2\nn2 count=2\n"}) {
    EXPECT_EQ(slots_of(text), "n1:2 n2:2 ") << text;
    EXPECT_TRUE(parse_hosts(text, "h").counted) << text;
  }
  EXPECT_FALSE(parse_hosts("a\nb\n", "h").counted);
  EXPECT_THAT(parse_hosts("a\nb\na\n", "h").notes, ElementsAre(HasSubstr("a comes again")));
}

TEST(HostFile, NamesThePlaceAndCauseOfAFault) {
  for (const auto& [text, cause] : Refusals{{"a\nb slots=two", "h: line 2: the number of slots"},
                                            {"a slot=2", "\"slot=2\" is not a setting"},
                                            {"n[3-1]", "runs backwards"},
                                            {"n[1-", "[ without ]"},
                                            {"n[1 2]", "not a number or a range"},
                                            {"n[1-9999]x[1-9999]", "limit of 1048576 hosts"},
                                            {"n[0-9223372036854775807]", "limit of 1048576 hosts"},
                                            {"rank 0=a slot=1", "rank file"},
                                            {"# none\n", "no host"}}) {
    EXPECT_THAT([&text = text] { parse_hosts(text, "h"); },
                ThrowsMessage<planner::InputError>(HasSubstr(cause)));
  }
}

planner::Profile profile_of(std::string_view text, Notes& notes) {
  const std::array<planner::Uplink, 2> links{{{1us, 1e9}, {2us, 4e9}}};
  return typed_profile(parse_slurm_topology(text, "t"), links, notes);
}

TEST(Topology, IsReadHoweverItWasTyped) {
  Notes notes;
  const planner::Profile plain = profile_of(
      "SwitchName=s0 Nodes=n[1-2]\nSwitchName=s1 Nodes=n3\nSwitchName=top Switches=s[0-1]\n", notes);
  EXPECT_THAT(plain.groups, ElementsAre(planner::Group{.name = "top"}, planner::Group{0, {2us, 4e9}, 0, "s0"},
                                        planner::Group{0, {2us, 4e9}, 0, "s1"}));
  EXPECT_EQ(plain.hosts.at(2), (planner::Host{"n3", 2, {1us, 1e9}}));
  for (const char* text :
       {"# ours\nswitchname=top switches=s0,s1 # core\n\nSWITCHNAME=s0 \\\n NODES=n1, "
        "n2\nNodes=n3\tSwitchName=s1",
        "SwitchName = s0 Nodes = \"n[1,2]\" LinkSpeed=900\nSwitchName=s1 Nodes=n3\nSwitchName=top "
        "Switches=s[0-1]",
        "SwitchName=s0 Level=0 LinkSpeed=1 Nodes=n[1-2]\nSwitchName=s1 Level=0 LinkSpeed=1 Nodes=n3\n"
        "SwitchName=top Level=1 LinkSpeed=1 Nodes=n[1-3] Switches=s[0-1]\n"}) {
    EXPECT_TRUE(is_slurm_topology(text)) << text;
    EXPECT_EQ(profile_of(text, notes), plain) << text;
  }
  EXPECT_THAT(notes, testing::IsEmpty());
}

TEST(Topology, SpinesActAsOneSwitchWithAllTheirLinks) {
  Notes notes;
  const planner::Profile profile = profile_of(
      "SwitchName=l0 Nodes=a\nSwitchName=l1 Nodes=b\nSwitchName=x Switches=l[0-1]\nSwitchName=y "
      "Switches=l[0-1]",
      notes);
  ASSERT_EQ(profile.groups.size(), 3);
  EXPECT_EQ(profile.groups[1].uplink.bytes_per_second, 8e9);
  EXPECT_THAT(notes, ElementsAre(HasSubstr("count as one")));
}

TEST(Topology, BlocksAndIslandsGetASwitchAbove) {
  Notes notes;
  EXPECT_EQ(
      profile_of("BlockName=b1 Nodes=n[1-4]\nBlockName=b2 Nodes=n[5-8]\nBlockSizes=4", notes).groups.size(),
      3);
  EXPECT_EQ(profile_of("SwitchName=a Nodes=n1\nSwitchName=b Nodes=n2", notes).groups.size(), 3);
  EXPECT_THAT(notes, ElementsAre(HasSubstr("no switch joins a and b")));
}

TEST(Topology, NamesThePlaceAndCauseOfAFault) {
  for (const auto& [text, cause] :
       Refusals{{"SwitchName=a Nodes=n\nSwitchName=t Switches=a,b", "t: line 2: no line has SwitchName=b"},
                {"SwitchName=a Nodes=n\nSwitchName=a Nodes=m", "also on line 1"},
                {"SwitchName=a Nodes=n Switches=b\nSwitchName=b Switches=a", "below itself"},
                {"SwitchName=a Node=n", "\"Node\" is not"},
                {"SwitchName=a Nodes=n m", "\"m\" is not KEY=VALUE"},
                {"SwitchName=a Nodes=a", "both a switch"},
                {"Include other.conf", "Include"},
                {"---\n- topology: a", "topology.yaml"},
                {"", "no SwitchName"}}) {
    EXPECT_THAT([&text = text] { parse_slurm_topology(text, "t"); },
                ThrowsMessage<planner::InputError>(HasSubstr(cause)));
  }
}

}  // namespace
}  // namespace treefold::inputs
