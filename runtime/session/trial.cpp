#include "runtime/session/trial.hpp"

#include <algorithm>

#include "planner/infer/statistics.hpp"

namespace treefold::runtime {

double Trial::ratio() const { return planner::median(ratios_); }

// A sign test. One round settles only what is clear, and noise alone seldom wins five pairs in six.
Trial::Verdict Trial::judge(const Times& slowest) {
  constexpr double kClearGain = 0.85;
  constexpr double kLeastGain = 0.98;
  constexpr double kClearLoss = 1.1;
  constexpr std::ptrdiff_t kMostPairs = 18;
  for (std::size_t pair = 0; pair < slowest.size(); pair += 2)
    ratios_.push_back(slowest[pair + 1] > 0 ? slowest[pair] / slowest[pair + 1] : 1);
  call_ = 0;
  times_ = {};

  const std::ptrdiff_t pairs = std::ssize(ratios_);
  if (pairs == kPairsPerRound) {
    if (std::ranges::max(ratios_) < kClearGain) return Verdict::Faster;
    return ratio() > kClearLoss ? Verdict::NotFaster : Verdict::Open;
  }
  const std::ptrdiff_t wins = std::ranges::count_if(ratios_, [](double ratio) { return ratio < 1; });
  if (6 * wins >= 5 * pairs && ratio() < kLeastGain) return Verdict::Faster;
  return ratio() >= kLeastGain || pairs >= kMostPairs ? Verdict::NotFaster : Verdict::Open;
}

}  // namespace treefold::runtime
