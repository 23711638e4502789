#include "planner/formats/name_pattern.hpp"

#include "tests/planner/formats/rejection.hpp"

namespace treefold::planner {
namespace {

std::vector<std::string> names_matching(std::string_view patterns) {
  std::vector<std::string> names{"n1",   "n01", "n9",  "n09",   "n10",  "n010",
                                 "n100", "n1a", "gpu", "r2n11", "r12n1"};
  std::erase_if(names, [&](const std::string& name) { return !matches_any(patterns, name); });
  return names;
}

TEST(NamePattern, TakesSlurmListsAndGlobs) {
  using testing::ElementsAre;
  EXPECT_THAT(names_matching("n[1-10]"), ElementsAre("n1", "n9", "n10"));
  EXPECT_THAT(names_matching("n[01-09,100]"), ElementsAre("n01", "n09", "n100"));
  EXPECT_THAT(names_matching("n[1-999999999999]0"), ElementsAre("n10", "n100"));
  EXPECT_THAT(names_matching("r[1-12]n[10-11], gpu"), ElementsAre("gpu", "r2n11"));
  EXPECT_THAT(names_matching("*n1 g?u*"), ElementsAre("n1", "gpu", "r12n1"));
  EXPECT_THAT(names_matching("n[1-2][a-c]"), ElementsAre("n1a"));
  EXPECT_THAT(names_matching("n,gp"), ElementsAre());
}

TEST(NamePattern, ABadOneIsRefusedEvenAfterAMatch) {
  EXPECT_THAT([] { matches_any("a,n[9-1]", "a"); }, is_rejected_with("runs backwards"));
  EXPECT_THAT([] { matches_any("a,n[1", "a"); }, is_rejected_with("unmatched bracket"));
  EXPECT_THAT([] { matches_any("a,n[1-]", "a"); }, is_rejected_with("is not a number or a range"));
}

}  // namespace
}  // namespace treefold::planner
