#include "planner/infer/slowdowns.hpp"

#include <algorithm>
#include <numeric>

#include "planner/infer/statistics.hpp"

namespace treefold::planner {

// A disturbance only ever adds time, so a host's best counts, and one that seems slow gets more tries.
std::vector<double> slowdowns(std::size_t hosts, const WorkTimer& time_work) {
  constexpr int kRoundsForAll = 3;
  constexpr int kMostRounds = 10;
  constexpr double kFinest = 0.01;
  constexpr double kCoarsest = 0.45;  // so that half the speed always shows
  constexpr double kSpreadsToBelieve = 4;
  if (hosts == 1) return {1};
  std::vector<HostIndex> suspects(hosts);
  std::iota(suspects.begin(), suspects.end(), 0);
  std::vector<double> best = time_work(suspects);
  std::vector<double> spreads(hosts);
  double tolerance = kFinest;
  for (int round = 2; round <= kMostRounds && !suspects.empty(); ++round) {
    const std::vector<double> times = time_work(suspects);
    for (std::size_t i = 0; i < suspects.size(); ++i) {
      double& least = best[suspects[i]];
      if (least > 0) spreads[suspects[i]] = std::max(spreads[suspects[i]], std::abs(times[i] / least - 1));
      least = std::min(least, times[i]);
    }
    if (round < kRoundsForAll) continue;
    tolerance = std::clamp(std::max(kSpreadsToBelieve * median(spreads), std::ranges::max(spreads)), kFinest,
                           kCoarsest);
    const double fastest = std::ranges::min(best);
    std::erase_if(suspects, [&](HostIndex host) {
      return best[host] * (1 - tolerance) <= fastest || tolerance == kFinest;
    });
  }
  merge_alike(best, tolerance);
  const double fastest = std::ranges::min(best);
  for (double& time : best) time = fastest > 0 ? time / fastest : 1;
  return best;
}

}  // namespace treefold::planner
