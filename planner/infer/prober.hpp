#pragma once

#include <span>
#include <vector>

#include "planner/costs/profile.hpp"

namespace treefold::planner {

using HostIndex = std::size_t;

struct HostPair {
  HostIndex from = 0;
  HostIndex to = 0;
  auto operator<=>(const HostPair&) const = default;
};

struct Flow {
  HostPair ends;
  Bytes bytes = 0;
};

// One size between one pair. The delay is all that the two CPUs leave of the one-way time.
struct MessageReading {
  MessageCost cost;
  bool holds_sender = false;  // the send did not end before the receiver asked for it
  [[nodiscard]] Seconds whole() const { return cost.send + cost.delay + cost.receive; }
};

// Each host takes its pairs in the order given, so pairs that share no host run side by side.
class LatencyProber {
 public:
  virtual ~LatencyProber() = default;

  // Half the round trip of a tiny message, the CPU time at both ends included.
  virtual std::vector<Seconds> latencies(std::span<const HostPair> pairs) = 0;

  // Set once probes are seen to repeat exactly. One sample of each then suffices.
  bool exact = false;
};

// The experiments from which a network is inferred.
class Prober : public LatencyProber {
 public:
  static constexpr Bytes kLargestMessage = Bytes{4} << 20;

  // In bytes per second.
  virtual std::vector<double> bandwidths(std::span<const HostPair> pairs) = 0;
  virtual MessageReading message(HostPair pair, Bytes bytes) = 0;
  // Starts the flows at one instant, and returns when each had arrived. No host gets over kLargestMessage.
  virtual std::vector<Seconds> flood(std::span<const Flow> flows) = 0;
};

}  // namespace treefold::planner
