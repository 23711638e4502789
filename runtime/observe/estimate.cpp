#include "runtime/observe/estimate.hpp"

#include <algorithm>
#include <cmath>

#include "planner/infer/statistics.hpp"

namespace treefold::runtime {
namespace {

// A race has warm caches and no late ranks, which the program's calls may lack. Each side's time may be off
// by this share on that account, however many laps agree.
constexpr double kShareUnknown = 0.15;

// The median, and half of an interval that holds the true one 19 times in 20. Few laps can only bound it
// loosely, so their range is widened.
std::pair<double, double> median_with_margin(std::vector<double> values) {
  std::ranges::sort(values);
  const auto count = static_cast<double>(values.size());
  const auto skipped = static_cast<std::size_t>(std::max(0.0, count / 2 - std::sqrt(count)));
  const double middle = planner::median(values);
  const double margin = std::max(middle - values[skipped], values[values.size() - 1 - skipped] - middle);
  return {middle, count < 6 ? 2 * margin : margin};
}

}  // namespace

void Account::add(const Row::Key& key, const Row& row) {
  const Row::Times& times = row.times();
  if (times.calls == 0) return;
  const auto count = static_cast<double>(row.calls());
  const Seconds total = times.total * (count / static_cast<double>(times.calls));
  calls += row.calls();
  least = std::min(least, times.least);
  most = std::max(most, times.most);
  time += total;
  if (key.forwarded) return;
  if (times.laps.empty()) {
    unraced += total;
    return;
  }
  std::vector<double> own;
  std::vector<double> gains;
  for (const RaceLap& lap : times.laps) {
    own.push_back(lap.own);
    gains.push_back(lap.stock - lap.own);
  }
  const Seconds raced(planner::median(own) * count);
  late += std::max(total - raced, Seconds{});
  // Calls that took less than in the race, as they do where a rank runs ahead, have that much less to gain.
  const double scale = count * (raced > total ? total / raced : 1);
  const auto [gain, margin] = median_with_margin(gains);
  if (!raced_) raced_.emplace();
  raced_->time += Seconds(gain * scale);
  raced_->uncertainty += Seconds((margin + kShareUnknown * (2 * planner::median(own) + gain)) * scale);
}

std::optional<planner::Saving> Account::saving() const {
  if (!raced_) return {};
  return planner::Saving{raced_->time, raced_->uncertainty + unraced};
}

}  // namespace treefold::runtime
