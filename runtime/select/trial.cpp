#include "runtime/select/trial.hpp"

#include <algorithm>

#include "planner/infer/statistics.hpp"

namespace treefold::runtime {

namespace {

// A plan may be slow at first, as it is for some dozens of calls while TCP connections settle.
constexpr std::ptrdiff_t kPairsJudged = std::ptrdiff_t{2} * Trial::kPairsPerRound;

std::vector<double> latest(const std::vector<double>& ratios) {
  return {ratios.end() - std::min(kPairsJudged, std::ssize(ratios)), ratios.end()};
}

}  // namespace

double Trial::ratio() const { return planner::median(latest(ratios_)); }

// A sign test. One round settles only what is clear. An even race costs little, and so goes on for a while.
Trial::Verdict Trial::judge(const Times& slowest) {
  constexpr double kClearGain = 0.85;
  constexpr double kLeastGain = 0.98;
  constexpr double kLeastLoss = 1.05;
  constexpr double kClearLoss = 1.3;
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
  // Longer blocks show a smaller gain through the noise, and need fewer agreements.
  calls_per_block_ = 2 * calls_per_block_ - 1;
  const std::ptrdiff_t losses =
      std::ranges::count_if(latest(ratios_), [](double ratio) { return ratio >= 1; });
  if (losses <= 1 && ratio() < (losses == 0 ? kLeastGain : kClearGain)) return Verdict::Faster;
  return ratio() > kLeastLoss || pairs >= kMostPairs ? Verdict::NotFaster : Verdict::Open;
}

}  // namespace treefold::runtime
