#pragma once

#include <sched.h>

#include <atomic>
#include <mutex>

namespace treefold::runtime {

inline constexpr bool kNoThreads = false;
inline constexpr bool kThreads = true;
inline constinit std::atomic<const bool*> thread_switch{&kNoThreads};

// Whether threads may be in MPI at once. Under Open MPI this reads the library's own switch, which an MPI
// session can turn on long after MPI_Init. No other thread can be in a call at that moment.
inline bool threads_are_concurrent() { return *thread_switch.load(std::memory_order_relaxed); }
inline void assume_concurrent_threads() { thread_switch = &kThreads; }

// A mutex that costs nothing below MPI_THREAD_MULTIPLE, where the caller already keeps calls apart.
class MpiMutex {
 public:
  void lock() {
    if (threads_are_concurrent()) mutex_.lock();
  }
  bool try_lock() { return !threads_are_concurrent() || mutex_.try_lock(); }
  void unlock() {
    if (threads_are_concurrent()) mutex_.unlock();
  }

 private:
  std::mutex mutex_;
};

// The same for work that is brief and seldom contended, where a mutex would take as long as the work.
class MpiSpinLock {
 public:
  void lock() {
    while (!try_lock()) sched_yield();
  }
  bool try_lock() { return !threads_are_concurrent() || !held_.exchange(true, std::memory_order_acquire); }
  void unlock() { held_.store(false, std::memory_order_release); }

 private:
  std::atomic<bool> held_{false};
};

// Process-wide state is never destroyed: a program may finalize MPI, and reduce, from an exit handler.
template <class State>
State& immortal() {
  static auto* const state = new State();
  return *state;
}

}  // namespace treefold::runtime
