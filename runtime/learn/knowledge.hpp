#pragma once

#include "runtime/comm/session.hpp"

// Measuring in steps, each dearer than the last.
namespace treefold::runtime {

// What the ranks have agreed about the job so far.
struct Circumstances {
  Seconds reducing{};
  HopTimes hop;
  Bytes longest = 0;       // of the calls that take much of the time
  bool has_memory = true;  // for the buffers of a full measurement
};

// The first step costs nothing: the network is taken to be the one switch on which a message takes as long
// as it has in an agreement. The built-in costs of shared memory are near enough to weigh an operator
// against.
void start_from_agreement(Session& session, const Circumstances& job);

// What the next step is expected to cost; nothing if no step is of use.
std::optional<Seconds> price_of_measuring(Session& session, const Circumstances& job);

// Collective: takes that step, for no longer than `allowance` if it is the full measurement.
void measure_further(Session& session, const Circumstances& job, Seconds allowance);

}  // namespace treefold::runtime
