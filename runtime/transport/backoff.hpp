#pragma once

#include <sched.h>

#include "runtime/transport/links.hpp"

namespace treefold::runtime {

// What a rank does between polls: at first only spins, then also drives MPI, and at last yields its core.
class Backoff {
 public:
  explicit Backoff(const Links& links) : links_(links) {}

  // True now and then once the wait is no longer brief, when there is time for slower duties.
  bool pause() {
    if constexpr (kSimulated) return true;
    ++polls_;
    if (links_.crowded()) {
      sched_yield();
      if (polls_ % kCrowdedPollsPerDuty != 0) return false;
    } else {
      relax();
      if (polls_ % kPollsPerDuty != 0) return false;
      if (polls_ >= kPollsBeforeYielding) sched_yield();
    }
    links_.drive_mpi();
    return true;
  }

 private:
  static constexpr std::uint64_t kPollsPerDuty = 512;
  static constexpr std::uint64_t kCrowdedPollsPerDuty = 64;
  static constexpr std::uint64_t kPollsBeforeYielding = 4096;

  static void relax() {
#if defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    asm volatile("yield");
#endif
  }

  const Links& links_;
  std::uint64_t polls_ = 0;
};

}  // namespace treefold::runtime
