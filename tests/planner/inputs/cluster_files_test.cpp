#include <fmt/format.h>
#include <fmt/ranges.h>
#include <gmock/gmock.h>

#include "planner/formats/files.hpp"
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
        "n0 slots=0\nn1 cpu=2\nn2 count=2\n", "n1:2\nb:4\nn2:2\n^b\n", "me@^n[3-4]\nn[1-4] slots=2",
        "n1\nb\nn1\n^b\nn2:2"}) {
    EXPECT_EQ(slots_of(text), "n1:2 n2:2 ") << text;
    EXPECT_TRUE(parse_hosts(text, "h").counted) << text;
  }
  EXPECT_THAT(parse_hosts("a\n^b\n", "h").notes,
              ElementsAre(HasSubstr("^b leaves out a host that is not listed")));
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
                                            {"a\n+n0", "line 2: \"+n0\" refers to a job's allocation"},
                                            {"a\n^a", "no host but those that ^ leaves out"},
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

// As in "top(a(n1 n2) b(n3))".
std::string outline_of(const planner::Profile& profile, std::size_t group = 0) {
  std::vector<std::string> parts;
  for (std::size_t i = 1; i < profile.groups.size(); ++i) {
    if (profile.groups[i].parent == group) parts.push_back(outline_of(profile, i));
  }
  for (const planner::Host& host : profile.hosts) {
    if (host.group == group) parts.push_back(host.name);
  }
  return fmt::format("{}({})", profile.groups[group].name, fmt::join(parts, " "));
}

std::string outline_of(std::string_view text, std::string_view source = "t") {
  Notes notes;
  return outline_of(typed_profile(parse_slurm_topology(text, source), std::array{planner::Uplink{}}, notes));
}

TEST(Topology, SwitchesThatShareLittleStayApart) {
  const std::string text =
      "SwitchName=a Nodes=n[1-3]\nSwitchName=b Nodes=n[3-5]\nSwitchName=top Switches=a,b\n";
  EXPECT_EQ(outline_of(text), "top(a(n1 n2 n3) b(n4 n5))");
  EXPECT_THAT(parse_slurm_topology(text, "t").notes, ElementsAre(HasSubstr("n3 hangs on both a and b")));
  EXPECT_EQ(parse_slurm_links(text, "t").switches.at(1).hosts.size(), 3);
  EXPECT_EQ(
      outline_of("SwitchName=ethernet Nodes=n[1-5]\nSwitchName=a Nodes=n[1-2]\nSwitchName=b Nodes=n[3-4]\n"
                 "SwitchName=c Nodes=n5\nSwitchName=top Switches=a,b,c"),
      "top(a(n1 n2) b(n3 n4) c(n5))");
  const std::string leaves = "SwitchName=a Nodes=n1\nSwitchName=b Nodes=n2\nSwitchName=c Nodes=n3\n";
  EXPECT_EQ(outline_of(leaves +
                       "SwitchName=x Switches=a,b\nSwitchName=y Switches=b,c\nSwitchName=top Switches=x,y"),
            "top(x(a(n1) b(n2)) y(c(n3)))");
  // A spine that has lost a cable is still a spine.
  EXPECT_EQ(outline_of(leaves + "SwitchName=x Switches=a,b,c\nSwitchName=y Switches=b,c"),
            "x(a(n1) b(n2) c(n3))");
}

constexpr const char* kPairsOfBlocks =
    "(blocks)((b1 to b2)(b1(n1 n2) b2(n3 n4)) (b3 to b4)(b3(n5 n6) b4(n7 n8)))";

TEST(Topology, BlocksJoinAsSlurmAggregatesThem) {
  std::string conf = "BlockSizes=2,4\n";
  std::string shown;
  for (int i = 1; i <= 4; ++i) {
    conf += fmt::format("BlockName=b{} Nodes=n[{}-{}]\n", i, 2 * i - 1, 2 * i);
    shown +=
        fmt::format("BlockName=b{} BlockIndex={} Nodes=n[{}-{}] BlockSize=2\n", i, i - 1, 2 * i - 1, 2 * i);
  }
  EXPECT_EQ(outline_of(conf), kPairsOfBlocks);
  EXPECT_EQ(outline_of(shown + "AggregatedBlock=b[1-2] BlockIndex=4 Nodes=n[1-4] BlockSize=4\n"
                               "AggregatedBlock=b[3-4] BlockIndex=6 Nodes=n[5-8] BlockSize=4\n"
                               "AggregatedBlock=b[1-4] BlockIndex=5 Nodes=n[1-8] BlockSize=8\n"),
            kPairsOfBlocks);
}

TEST(Topology, IncludesAreReadFromTheFirstFilesFolder) {
  const std::string source = TREEFOLD_SOURCE_DIR "/tests/planner/inputs/samples/topology.conf";
  EXPECT_TRUE(is_slurm_topology("include racks/a.conf"));
  EXPECT_EQ(outline_of("include racks/a.conf\nSwitchName=top Switches=a,b", source), "top(a(n1 n2) b(n3))");
  EXPECT_THAT([&] { outline_of("Include racks/a.conf\nSwitchName=b Nodes=m", source); },
              ThrowsMessage<planner::InputError>(
                  testing::ContainsRegex("line 2: .* also on line 1 of .*racks/b.conf")));
  EXPECT_THAT([&] { outline_of("Include ./topology.conf", source); },
              ThrowsMessage<planner::InputError>(HasSubstr("includes itself")));
}

#ifdef TREEFOLD_HAVE_YAML
TEST(Topology, YamlGivesTheDefaultTreeOrBlocks) {
  std::string text = planner::read_text(TREEFOLD_SOURCE_DIR "/tests/planner/inputs/samples/topology.yaml");
  EXPECT_TRUE(is_slurm_topology(text));
  EXPECT_EQ(outline_of(text), kPairsOfBlocks);
  EXPECT_THAT(parse_slurm_topology(text, "t").notes, testing::Contains(HasSubstr("\"domains\" is used")));
  text.replace(text.find("default: true"), 13, "default: false");
  EXPECT_EQ(outline_of(text), "top(s1(n1 n2) s2(n3 n4))");
}

TEST(Topology, YamlNamesThePlaceAndCauseOfAFault) {
  const std::string tree = "- topology: a\n  tree:\n    switches:\n      - switch: s\n";
  for (const auto& [text, cause] :
       Refusals{{tree + "        node: n1", "t: line 5: \"node\" is not one of"},
                {tree + "        nodes: n[2-1]", "t: line 4: the range"},
                {tree + "        nodes: n1\n        switch: u", "line 6: switch is repeated"},
                {tree + "        nodes: a: b", "line 5: not valid YAML"},
                {"- topology: a\n  tree: yes", "line 2: expected the keys switches"},
                {"---\n- topology: a\n  flat: true", "For a flat network"}}) {
    EXPECT_THAT([&text = text] { parse_slurm_topology(text, "t"); },
                ThrowsMessage<planner::InputError>(HasSubstr(cause)));
  }
}
#endif

TEST(Topology, NamesThePlaceAndCauseOfAFault) {
  for (const auto& [text, cause] :
       Refusals{{"SwitchName=a Nodes=n\nSwitchName=t Switches=a,b", "t: line 2: no line has SwitchName=b"},
                {"SwitchName=a Nodes=n\nSwitchName=a Nodes=m", "also on line 1"},
                {"SwitchName=a Nodes=n Switches=b\nSwitchName=b Switches=a", "below itself"},
                {"SwitchName=a Node=n", "\"Node\" is not"},
                {"SwitchName=a Nodes=n m", "\"m\" is not KEY=VALUE"},
                {"SwitchName=a Nodes=a", "both a switch"},
                {"SwitchName=root Nodes=ALL", "line 1: ALL stands for hosts that only Slurm knows"},
                {"BlockName=a Nodes=n\nBlockSizes=4,6", "line 2: \"4,6\" is not a list of block sizes"},
                {"BlockName=a Nodes=n\nAggregatedBlock=a,b", "line 2: no line has BlockName=b"},
                {"\nInclude absent.conf", "t: line 2: cannot read absent.conf"},
                {"Include /", "not a plain file"},
                {"Include %c.conf", "the cluster's name"},
                {"", "no SwitchName"}}) {
    EXPECT_THAT([&text = text] { parse_slurm_topology(text, "t"); },
                ThrowsMessage<planner::InputError>(HasSubstr(cause)));
  }
}

}  // namespace
}  // namespace treefold::inputs
