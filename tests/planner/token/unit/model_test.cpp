#include "planner/formats/files.hpp"
#include "planner/token/model/validate.hpp"
#include "tests/planner/token/unit/support.hpp"

namespace treefold::token {
namespace {

// On the line 0 - 1 - 2, with t_c = 2 and t_m = 3.
std::string verdict_on(std::vector<Action> actions) {
  const auto violation = find_violation(generate_graph("line:3"), {3, {2, 3}, std::move(actions)});
  return violation ? violation->message : "valid";
}

TEST(Validator, AcceptsTreesAndRelays) {
  EXPECT_EQ(verdict_on({{0, 0, 1}, {0, 2, 1}, {3, 1}, {5, 1}}), "valid");
  EXPECT_EQ(verdict_on({{0, 0, 1}, {0, 1, 2}, {3, 1, 2}, {3, 2}, {6, 2}}), "valid");
}

TEST(Validator, NamesTheFirstIllegalAction) {
  EXPECT_EQ(verdict_on({{0, 0, 1}, {0, 2, 0}, {0, 1}}),
            "action 1 is illegal: in round 0 node 2 sends to 0, but no edge joins them");
  const std::vector<std::pair<std::vector<Action>, std::string>> cases{
      {{{0, 0, 1}, {2, 1}}, "action 1 is illegal: in round 2 node 1 combines, but it has only one token"},
      {{{0, 0, 1}, {0, 2, 1}, {3, 1}, {4, 1}}, "busy until round 5"},
      {{{0, 0, 1}, {1, 1, 2}, {3, 1, 2}}, "busy until round 4"},
      {{{0, 0, 1}, {3, 0, 1}}, "it has no token"},
      {{{0, 1, 1}}, "no edge"},
      {{{1, 0, 1}, {0, 2, 1}}, "listed after round 1"},
      {{{-1, 0, 1}}, "round -1 is out of range"},
      {{{0, 3, 1}}, "outside 0 to 2"},
      {{{0, 0, -2}}, "outside 0 to 2"},
      {{{0, 0, 1}, {3, 1}}, "ends with 2 tokens"}};
  for (const auto& [actions, cause] : cases) EXPECT_THAT(verdict_on(actions), testing::HasSubstr(cause));
}

TEST(Validator, RejectsAnyActionStartedEarlierOrLeftOut) {
  const Graph graph = generate_graph("grid:3x4");
  const Schedule schedule = solve(graph, {3, 2}, "greedy").schedule;
  for (std::size_t i = 0; i < schedule.actions.size(); ++i) {
    Schedule hasty = schedule;
    --hasty.actions[i].round;
    std::ranges::sort(hasty.actions);
    EXPECT_TRUE(find_violation(graph, hasty)) << i;
    Schedule lacking = schedule;
    lacking.actions.erase(lacking.actions.begin() + static_cast<std::ptrdiff_t>(i));
    EXPECT_TRUE(find_violation(graph, lacking)) << i;
  }
}

TEST(ScheduleFile, ReadsBackWhatItWrites) {
  ScheduleFile file = solve(generate_graph("star:4"), {kMaxCost, 1}, "exact");
  for (const Names& names : {Names{}, Names{"-1", "1", "2", "30"}, Names{"1", "a \"b\"", "Zoë", "\\"}}) {
    file.names = names;
    EXPECT_EQ(parse_schedule(to_text(file), "file"), file);
  }
  file = solve(Graph::complete(1), {}, "best");
  EXPECT_EQ(parse_schedule(to_text(file), "file"), file);
}

std::string sample_schedule() {
  return planner::read_text(TREEFOLD_SOURCE_DIR "/tests/planner/token/samples/schedule-1.json");
}

TEST(ScheduleFile, StillReadsVersion1) {
  const ScheduleFile expected{
      "exact", 4, {"ann", "bob", "cy"}, {3, {1, 2}, {{0, 0, 1}, {0, 2, 1}, {2, 1}, {3, 1}}}};
  EXPECT_EQ(parse_schedule(sample_schedule(), "file"), expected);
}

TEST(ScheduleFile, NamesThePlaceAndCauseOfDamage) {
  const std::vector<std::array<std::string, 3>> cases{
      {R"("round": 3)", R"("round": 2)", "line 15.*node bob combines, but it is busy"},
      {R"("node": "cy")", R"("node": "di")", "line 13.*no node has this name"},
      {R"("length": 4)", R"("length": 3)", "line 8.*ends at round 4"},
      {R"("nodes": 3)", R"("nodes": 4)", "3 names for 4 nodes"},
      {R"("version": 1)", R"("version": 2)", "line 3"}};
  for (const auto& [good, bad, message] : cases) {
    std::string text = sample_schedule();
    text.replace(text.find(good), good.size(), bad);
    EXPECT_THAT(refusal_of([&] { parse_schedule(text, "file"); }), testing::ContainsRegex(message));
  }
}

}  // namespace
}  // namespace treefold::token
