#pragma once

#include "runtime/base/float_modes.hpp"
#include "runtime/platform/mpi.hpp"

namespace treefold::runtime {

// This host's monotonic clock, or the simulation's.
Seconds platform_clock();

// The clock that learning and measuring go by. Tests put their own here.
using Clock = Seconds (*)();
inline constinit Clock clock_now = platform_clock;

// The same, for code that runs in the program's floating-point mode.
inline Seconds quiet_clock_now() {
  const QuietFloats quiet;
  return clock_now();
}

Seconds age_of_process();

// Gives up the processor for at least this long.
void sleep_for(Seconds time);

// Returns as soon after `time` as it can. A crowded rank yields in between.
void wait_until(Seconds time, bool crowded);

// Keeps the processor busy. A simulated host is charged the work that takes a 1 Gflop/s host this long.
void work_for(Seconds time);

}  // namespace treefold::runtime
