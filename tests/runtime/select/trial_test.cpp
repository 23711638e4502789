#include "runtime/select/trial.hpp"

#include <gtest/gtest.h>

#include <functional>
#include <random>

namespace treefold::runtime {
namespace {

// `time_of(challenger, call)` is what the call takes.
bool challenger_wins(const std::function<double(bool, int)>& time_of) {
  Trial trial(4);
  for (int call = 0;; ++call) {
    if (!trial.add(planner::Seconds(time_of(trial.challenger_is_next(), call)))) continue;
    const Trial::Verdict verdict = trial.judge(Trial::Times(trial.times()));
    if (verdict != Trial::Verdict::Open) return verdict == Trial::Verdict::Faster;
  }
}

int wins_in_a_hundred(double ratio, double noise) {
  std::mt19937 random(1);  // NOLINT(cert-msc51-cpp)
  std::exponential_distribution<double> lateness(1 / noise);
  int wins = 0;
  for (int i = 0; i < 100; ++i)
    wins += challenger_wins([&](bool challenger, int) { return (challenger ? ratio : 1) + lateness(random); })
                ? 1
                : 0;
  return wins;
}

TEST(Trial, KeepsOnlyWhatIsFaster) {
  EXPECT_EQ(wins_in_a_hundred(0.95, 0.005), 100);
  EXPECT_EQ(wins_in_a_hundred(1, 0.005), 0);
  EXPECT_EQ(wins_in_a_hundred(1.05, 0.005), 0);
}

TEST(Trial, SeesThroughNoise) {
  EXPECT_GE(wins_in_a_hundred(0.6, 0.5), 85);
  EXPECT_LE(wins_in_a_hundred(1.3, 0.5), 2);
  EXPECT_GE(wins_in_a_hundred(0.88, 0.25), 75);
}

TEST(Trial, TakesNoDriftForAGain) {
  EXPECT_FALSE(challenger_wins([](bool, int call) { return 1 + 0.01 * call; }));
  EXPECT_FALSE(challenger_wins([](bool, int call) { return 100.0 / (100 + call); }));
}

TEST(Trial, WaitsForAPlanToWarmUp) {
  int own_calls = 0;
  EXPECT_TRUE(
      challenger_wins([&](bool challenger, int) { return challenger && ++own_calls > 45 ? 0.6 : 1; }));
}

}  // namespace
}  // namespace treefold::runtime
