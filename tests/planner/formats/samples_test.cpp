// The samples are files as released. They must load for ever, so add new ones and never edit these.
#include "planner/formats/files.hpp"
#include "tests/planner/formats/rejection.hpp"

namespace treefold::planner {
namespace {

using namespace std::chrono_literals;

std::string sample(const std::string& name) {
  return read_text(TREEFOLD_SOURCE_DIR "/tests/planner/formats/samples/" + name);
}

std::string edited(std::string text, std::string_view from, std::string_view to) {
  return text.replace(text.find(from), from.size(), to);
}

auto profile_with(std::string_view from, std::string_view to) {
  return [text = edited(sample("profile-v1.json"), from, to)] { return parse_profile(text, "p.json"); };
}

auto plans_with(std::string_view from, std::string_view to) {
  return [text = edited(sample("plan-v1.json"), from, to)] { return parse_plans(text, "p.json"); };
}

TEST(ProfileFile, Version1Loads) {
  const Profile profile = parse_profile(sample("profile-v1.json"), "sample");
  EXPECT_EQ(profile.combine, (std::vector<CombineCost>{{8, 5e-9s}, {1 << 20, 40e-6s}}));
  EXPECT_EQ(profile.measured_ranks, 8);
  EXPECT_EQ(profile.links.at(1).reach, Reach::Network);
  EXPECT_EQ(profile.links.at(1).by_size.at(0), (MessageCost{8, 300e-9s, 0s, 250e-9s}));
  EXPECT_EQ(profile.groups.at(2), (Group{0, {2.5e-6s, 2.5e9}}));
  EXPECT_EQ(profile.hosts.at(3), (Host{"épicéa", 2, {1e-6s, 1.25e9}, 2.5}));
  EXPECT_EQ(parse_profile(to_text(profile), "written"), profile);
}

TEST(ProfileFile, Version1KeepsWhatItsReleaseAssumed) {
  EXPECT_EQ(parse_profile(sample("profile-v1.json"), "sample").protocol, (Protocol{64 << 10, 1.05, 1}));
}

TEST(PlanFile, Version2Loads) {
  const PlanSet plans = parse_plans(sample("plan-v2.json"), "sample");
  EXPECT_EQ(plans.rules.at(0).plan.value().collective, Collective::Scan);
  EXPECT_EQ(plans.placement, (std::vector<HostRun>{{"b", 2}, {"a", 1}}));
  EXPECT_EQ(std::get<Profile>(plans.costs).groups.at(0).name, "top");
  EXPECT_EQ(parse_plans(to_text(plans), "written"), plans);
}

TEST(PlanFile, Version3Loads) {
  const PlanSet plans = parse_plans(sample("plan-v3.json"), "sample");
  EXPECT_TRUE(std::get<Levels>(plans.rules.at(0).plan.value().shape).ring);
  EXPECT_THAT(to_text(plans), ::testing::HasSubstr("\"version\": 3"));
  EXPECT_EQ(parse_plans(to_text(plans), "written"), plans);
}

TEST(ProfileFile, Version2Loads) {
  const Profile profile = parse_profile(sample("profile-v2.json"), "sample");
  EXPECT_EQ(profile.links.at(0).by_size.at(1), (MessageCost{16 << 10, 1e-6s, 0s, 1e-6s, 3, 1.25}));
  EXPECT_EQ(profile.protocol, (Protocol{12 << 10, 1.5, 2}));
  EXPECT_EQ(profile.groups.at(0).backplane, 4e9);
  EXPECT_EQ(profile.hosts.at(2).latencies, (std::vector<Seconds>{4e-6s, 2e-6s}));
  EXPECT_EQ(parse_profile(to_text(profile), "written"), profile);
  const std::string short_row = edited(sample("profile-v2.json"), "\"4 us\", ", "");
  EXPECT_THROW(parse_profile(short_row, "p.json"), InputError);
}

TEST(ProfileFile, CommentsAndPlainNumbersAreAllowed) {
  const Profile original = profile_with("", "")();
  EXPECT_EQ(profile_with("\"combine\"", "// by hand\n\"combine\"")(), original);
  EXPECT_EQ(profile_with("\"40 us\"", "4e-5")(), original);
  EXPECT_EQ(profile_with("\"125 MB/s\"", "\"1 Gb/s\"")(), original);
}

TEST(ProfileFile, ErrorsNameThePlaceAndTheCause) {
  EXPECT_THAT(profile_with("\"slowdown\": 2.5", "\"slowdwn\": 2.5"),
              is_rejected_with("p.json: line 30: hosts[3].slowdwn: unknown key"));
  EXPECT_THAT(profile_with("\"version\": 1", "\"version\": 3, \"new\": 0"),
              is_rejected_with("line 3: version: version 3 is newer"));
  EXPECT_THAT(profile_with("80 ns", "-80 ns"),
              is_rejected_with("line 9: links[0].messages[0].delay: \"-80 ns\""));
  EXPECT_THAT(profile_with("\"80 ns\"", "-1"), is_rejected_with("negative"));
  EXPECT_THAT(profile_with("birch", "ash"), is_rejected_with("\"ash\" is listed twice"));
  EXPECT_THAT(profile_with("\"group\": 2", "\"group\": 3"), is_rejected_with("group 3 does not exist"));
  EXPECT_THAT(profile_with("\"group\": 2", "\"group\": 2, \"group\": 1"), is_rejected_with("is repeated"));
  EXPECT_THAT(profile_with("\"parent\": 0", "\"parent\": 1"),
              is_rejected_with("not among the earlier groups"));
  EXPECT_THAT(profile_with("1 MiB", "4 B"), is_rejected_with("sizes must ascend"));
  EXPECT_THAT(profile_with("125 MB/s", "0 MB/s"), is_rejected_with("above zero"));
  EXPECT_THAT(profile_with("\"ash\",", "\"ash\""), is_rejected_with("line 27: not valid JSON"));
  EXPECT_THAT(profile_with("2.5}", "2.5},"),
              is_rejected_with("line 30: not valid JSON at column 97: a comma after the last item"));
  EXPECT_THAT(profile_with("{}", std::string(100000, '[')), is_rejected_with("over the limit of 16 levels"));
  EXPECT_THAT([] { parse_profile(sample("plan-v1.json"), "p"); },
              is_rejected_with("is a \"treefold-plan\" file"));
  EXPECT_THAT([] { parse_profile(" \n", "p"); }, is_rejected_with("the file is empty"));
}

TEST(PlanFile, Version1Loads) {
  PlanSet plans = parse_plans(sample("plan-v1.json"), "sample");
  ASSERT_EQ(plans.rules.size(), 7U);
  const Plan tree{"tree", Collective::Reduce, 4, 1, true, 0, 0, Forest{{{{3, 2}, {0, 1}, {2, 1}}}}};
  EXPECT_EQ(plans.rules[0], (PlanRule{Collective::Reduce, 4, 0, 4096, false, tree, 64, 14e-6s, 3e-6s, true}));
  EXPECT_EQ(std::get<Relay>(plans.rules[1].plan.value_or(tree).shape).moves.at(4), (Relay::Move{2}));
  EXPECT_EQ(
      std::get<Levels>(plans.rules[2].plan.value_or(tree).shape),
      (Levels{
          {0, 2, 1, 3}, {2, 2, 1, 1}, {{Level::Mode::Scatter, {2, 2}, 2}, {Level::Mode::Exchange, {4}}}}));
  EXPECT_EQ(plans.rules[3].plan.value_or(tree).segment, 32768U);
  EXPECT_EQ(plans.rules[4].plan, std::nullopt);
  EXPECT_EQ(plans.rules[5].plan.value_or(tree).collective, Collective::Allreduce);
  EXPECT_EQ(plans.operators.at(0), (KnownOperator{"merge_lists", {1.5e-6s, 0.25e-9s}}));
  EXPECT_EQ(std::get<UniformCosts>(plans.costs), (UniformCosts{2e-6s, 5e-6s}));
  EXPECT_EQ(parse_plans(to_text(plans), "written"), plans);
  plans.costs = parse_profile(sample("profile-v1.json"), "sample");
  EXPECT_EQ(parse_accepted_plans(to_text(plans), "written"), plans);
}

TEST(PlanFile, ErrorsNameThePlaceAndTheCause) {
  EXPECT_THAT(plans_with("[3, 2]", "[4, 2]"),
              is_rejected_with("line 13: rules[0].plan.forest.up[0][0][0]: there is no rank 4 among 4"));
  EXPECT_THAT(plans_with("[3, 2], [0, 1]", "[0, 2], [3, 1]"),
              is_rejected_with("line 13: rules[0].plan: the plan fails verification"));
  EXPECT_THAT(plans_with("\"forward\"", "\"stock\""), is_rejected_with("expected an object or \"forward\""));
  EXPECT_THAT(plans_with("\"pairwise\": {}", "\"root\": 0"), is_rejected_with("exactly one of"));
  EXPECT_THAT(plans_with("\"ranks\": 4", "\"ranks\": 4e9"), is_rejected_with("too large"));
  EXPECT_THAT(plans_with("\"ranks\": 4", "\"ranks\": 16000000"), is_rejected_with("fails verification"));
}

}  // namespace
}  // namespace treefold::planner
