#pragma once

#include <map>
#include <random>

#include "planner/infer/prober.hpp"

namespace treefold::planner {

// Seeded alike in every run, so that the same network is probed in the same way.
using Dice = std::mt19937;

// The latencies probed so far, in seconds, and how far they can be trusted.
class Distances {
 public:
  // Probes a sample of the hosts to learn the noise.
  Distances(std::size_t hosts, LatencyProber& prober, Dice& dice);

  // Probes those pairs that are not yet known.
  void learn(std::span<const HostPair> pairs);
  // Of a pair that has been learnt; 0 from a host to itself.
  [[nodiscard]] double operator()(HostIndex a, HostIndex b) const;

  // Whether a probe repeats exactly, as in a simulation.
  [[nodiscard]] bool exact() const { return exact_; }
  // The share of a latency by which a second probe of it may differ.
  [[nodiscard]] double jitter() const { return jitter_; }
  // The share of a latency below which a difference may be noise, or a route that no tree explains.
  [[nodiscard]] double noise() const { return noise_; }
  // The share of a latency below which a difference is noise or does not matter.
  [[nodiscard]] double resolution() const { return resolution_; }
  // Whether probes repeat exactly and add up along a tree, so that a long one is as good as a short one.
  [[nodiscard]] bool flawless() const { return exact_ && noise_ < resolution_; }
  // The share of a latency below which a difference is noise, whether or not it matters.
  [[nodiscard]] double precision() const;

 private:
  // Keeps the lower of this reading and any before. Returns the relative change of each repeated one.
  std::vector<double> probe(std::span<const HostPair> pairs);
  [[nodiscard]] double misfit_to_any_tree(std::span<const HostIndex> sample) const;

  LatencyProber& prober_;
  std::map<HostPair, double> known_;
  bool exact_ = false;
  double jitter_ = 0;
  double noise_ = 0;
  double resolution_ = 0;
};

}  // namespace treefold::planner
