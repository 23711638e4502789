#include "planner/infer/distances.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <set>

#include "planner/infer/statistics.hpp"

namespace treefold::planner {
namespace {

constexpr std::size_t kSampledHosts = 12;
constexpr double kNoiseOfExactProbes = 2e-4;
constexpr double kDeviationsToBelieve = 4;
constexpr double kFinestExactResolution = 0.01;
constexpr double kFinestResolution = 0.05;

HostPair unordered(HostIndex a, HostIndex b) { return {std::min(a, b), std::max(a, b)}; }

}  // namespace

Distances::Distances(std::size_t hosts, LatencyProber& prober, Dice& dice) : prober_(prober) {
  std::vector<HostIndex> sample(hosts);
  std::iota(sample.begin(), sample.end(), 0);
  std::shuffle(sample.begin(), sample.end(), dice);
  sample.resize(std::min(hosts, kSampledHosts));
  std::vector<HostPair> pairs;
  for (std::size_t i = 0; i < sample.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) pairs.push_back({sample[i], sample[j]});
  }
  probe(pairs);
  const double jitter = median(probe(pairs));
  prober.exact = exact_ = jitter < kNoiseOfExactProbes;
  jitter_ = exact_ ? 0 : std::max(kDeviationsToBelieve * jitter, kFinestResolution);
  noise_ = kDeviationsToBelieve * std::max(jitter, misfit_to_any_tree(sample));
  resolution_ = std::max(noise_, exact_ ? kFinestExactResolution : kFinestResolution);
}

// Four hosts pair off in three ways, and on any tree the two longest ways are equally long. What is left
// is noise, of the kind too that repeats for one pair: a route, a cable, an interrupt's core.
double Distances::misfit_to_any_tree(std::span<const HostIndex> sample) const {
  const Distances& between = *this;
  std::vector<double> misfits;
  for (std::size_t i = 0; i < sample.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      for (std::size_t k = 0; k < j; ++k) {
        for (std::size_t l = 0; l < k; ++l) {
          const auto [a, b, c, d] = std::array{sample[i], sample[j], sample[k], sample[l]};
          std::array ways{between(a, b) + between(c, d), between(a, c) + between(b, d),
                          between(a, d) + between(b, c)};
          std::sort(ways.begin(), ways.end());
          misfits.push_back((ways[2] - ways[1]) / (ways[2] / 2));
        }
      }
    }
  }
  return misfits.empty() ? 0 : median(misfits);
}

std::vector<double> Distances::probe(std::span<const HostPair> pairs) {
  constexpr double kShortest = 1e-9;
  const std::vector<Seconds> times = prober_.latencies(pairs);
  std::vector<double> changes;
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    const double time = std::max(times[i].count(), kShortest);
    const auto [entry, is_new] = known_.emplace(unordered(pairs[i].from, pairs[i].to), time);
    if (is_new) continue;
    changes.push_back(std::abs(time - entry->second) / std::min(time, entry->second));
    entry->second = std::min(time, entry->second);
  }
  return changes;
}

void Distances::learn(std::span<const HostPair> pairs) {
  std::vector<HostPair> unknown;
  std::set<HostPair> listed;
  for (const HostPair& pair : pairs) {
    const HostPair key = unordered(pair.from, pair.to);
    if (pair.from != pair.to && !known_.contains(key) && listed.insert(key).second) unknown.push_back(pair);
  }
  if (unknown.empty()) return;
  probe(unknown);
  // A disturbance only ever adds time, and seldom strikes the same pair in two passes.
  if (!exact_) probe(unknown);
}

double Distances::precision() const {
  return flawless() ? std::max(noise_, kNoiseOfExactProbes) : resolution_;
}

double Distances::operator()(HostIndex a, HostIndex b) const {
  return a == b ? 0 : known_.at(unordered(a, b));
}

}  // namespace treefold::planner
