#include "runtime/base/clock.hpp"

#ifdef TREEFOLD_SIMGRID
#include <mpi.h>
#include <simgrid/actor.h>
#include <simgrid/engine.h>
#else
#include <unistd.h>

#include <ctime>
#include <fstream>
#include <sstream>
#include <thread>
#endif

namespace treefold::runtime {

#ifdef TREEFOLD_SIMGRID

// MPI_Wtime would advance the simulated clock.
Seconds clock_now() { return Seconds(simgrid_get_clock()); }

Seconds coarse_clock_now() { return clock_now(); }

Seconds age_of_process() { return clock_now(); }

void sleep_for(Seconds time) {
  if (time > std::chrono::nanoseconds(1)) sg_actor_sleep_for(time.count());
}

void wait_until(Seconds time, bool /*crowded*/) { sleep_for(time - clock_now()); }

void work_for(Seconds time) {
  if (time > Seconds::zero()) smpi_execute_flops(time.count() * 1e9);
}

#else

namespace {

Seconds read_clock(clockid_t clock) {
  timespec now{};
  clock_gettime(clock, &now);
  return std::chrono::seconds(now.tv_sec) + std::chrono::nanoseconds(now.tv_nsec);
}

const Seconds loaded_at = read_clock(CLOCK_BOOTTIME);

// The 22nd field of the process's status, of which the second is its name in brackets.
Seconds start_of_process() {
  std::string status;
  std::getline(std::ifstream("/proc/self/stat"), status, '\0');
  std::istringstream fields(status.substr(status.rfind(')') + 1));
  std::string field;
  for (int number = 3; number <= 22; ++number) fields >> field;
  return fields ? Seconds(std::stod(field) / static_cast<double>(sysconf(_SC_CLK_TCK))) : loaded_at;
}

}  // namespace

Seconds coarse_clock_now() { return read_clock(CLOCK_MONOTONIC_COARSE); }

Seconds age_of_process() {
  static const Seconds start = std::min(start_of_process(), loaded_at);
  return read_clock(CLOCK_BOOTTIME) - start;
}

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
