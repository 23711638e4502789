#include "runtime/select/root_budget.hpp"

#include <gtest/gtest.h>

#include <random>

namespace treefold::runtime {
namespace {

using namespace std::chrono_literals;

constexpr Nanoseconds kCall = 10us;
constexpr Nanoseconds kChoice = 15ms;

bool admits(RootBudget& budget, Rank root, std::size_t count = 1) {
  const Selection selection{.key = {.count = count, .root = root}, .time = kCall, .effort = kChoice};
  if (!budget.admits(selection.key)) return false;
  budget.take_prices_from(selection);
  return true;
}

TEST(RootBudget, PlanningStaysWithinTheAllowanceAndATwentiethOfTheCalls) {
  constexpr Rank kRanks = 8192;
  constexpr int kCalls = 200'000;
  RootBudget budget = RootBudget::for_ranks(kRanks);
  std::mt19937 random(1);
  std::set<Rank> planned;
  for (int call = 0; call < kCalls; ++call) {
    const auto root = static_cast<Rank>(random() % kRanks);
    if (admits(budget, root)) {
      planned.insert(root);
    } else {
      ASSERT_FALSE(planned.contains(root));
    }
  }
  const Nanoseconds allowed = kChoice + 50ms + kCall * kCalls / 20;
  EXPECT_LE(kChoice * std::ssize(planned), allowed);
  EXPECT_GE(kChoice * (std::ssize(planned) + 1), allowed);
}

TEST(RootBudget, EachKindOfCallHasAFirstRoot) {
  RootBudget budget({});
  for (std::size_t count = 1; count < 100; ++count) {
    EXPECT_TRUE(admits(budget, 7, count));
    EXPECT_FALSE(admits(budget, 0, count));
  }
}

TEST(RootBudget, ASmallCommunicatorPlansForEveryRoot) {
  RootBudget budget = RootBudget::for_ranks(16);
  for (Rank root = 0; root < 16; ++root) EXPECT_TRUE(admits(budget, root));
}

}  // namespace
}  // namespace treefold::runtime
