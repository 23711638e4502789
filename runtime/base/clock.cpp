#include "runtime/base/clock.hpp"

#ifdef TREEFOLD_SIMGRID
#include <mpi.h>
#include <simgrid/actor.h>
#include <simgrid/engine.h>
#else
#include <thread>
#endif

namespace treefold::runtime {

#ifdef TREEFOLD_SIMGRID

// MPI_Wtime would advance the simulated clock.
Seconds clock_now() { return Seconds(simgrid_get_clock()); }

void sleep_for(Seconds time) {
  if (time > std::chrono::nanoseconds(1)) sg_actor_sleep_for(time.count());
}

void wait_until(Seconds time, bool /*crowded*/) { sleep_for(time - clock_now()); }

void work_for(Seconds time) {
  if (time > Seconds::zero()) smpi_execute_flops(time.count() * 1e9);
}

#else

// Counting from the first reading would keep more digits, but then ranks on one host would disagree.
Seconds clock_now() { return std::chrono::steady_clock::now().time_since_epoch(); }

void sleep_for(Seconds time) { std::this_thread::sleep_for(time); }

void wait_until(Seconds time, bool crowded) {
  constexpr std::chrono::microseconds kOversleep(300);
  if (const Seconds left = time - clock_now(); left > 2 * kOversleep) sleep_for(left - kOversleep);
  while (clock_now() < time) {
    if (crowded) std::this_thread::yield();
  }
}

void work_for(Seconds time) {
  for (const Seconds end = clock_now() + time; clock_now() < end;) {
  }
}

#endif

}  // namespace treefold::runtime
