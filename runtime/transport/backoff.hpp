#pragma once

#include <sched.h>

#include "runtime/platform/platform.hpp"

namespace treefold::runtime {

// What a rank does between polls: at first only spins, then also drives MPI, and at last yields its core.
class Backoff {
 public:
  explicit Backoff(bool crowded) : crowded_(crowded) {}

  // True now and then once the wait is no longer brief, when there is time for slower duties.
  bool pause() {
    if constexpr (!platform::kPollsAreCheap) return true;
    ++polls_;
    if (crowded_) {
      sched_yield();
      if (polls_ % kCrowdedPollsPerDuty != 0) return false;
    } else {
      spin(polls_);
      if (polls_ % kPollsPerDuty != 0) return false;
    }
    platform::drive_mpi();
    return true;
  }

  // For a wait that must not enter MPI.
  static void spin(std::uint64_t polls) {
#if defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    asm volatile("yield");
#endif
    if (polls % kPollsPerDuty == 0 && polls >= kPollsBeforeYielding) sched_yield();
  }

 private:
  static constexpr std::uint64_t kPollsPerDuty = 512;
  static constexpr std::uint64_t kCrowdedPollsPerDuty = 64;
  static constexpr std::uint64_t kPollsBeforeYielding = 4096;

  bool crowded_;
  std::uint64_t polls_ = 0;
};

}  // namespace treefold::runtime
