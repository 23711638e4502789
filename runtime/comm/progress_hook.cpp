#include "runtime/comm/progress_hook.hpp"

#include "runtime/comm/progress.hpp"
#include "runtime/mpi/reentry.hpp"
#include "runtime/platform/message.hpp"

namespace treefold::runtime {
namespace {

// Returns whether the last task has just ended.
[[maybe_unused]] int drive_from_mpi() noexcept try {
  constexpr unsigned kPollsPerDuty = 128;
  static constinit std::atomic<unsigned> polls{0};  // threads may lose a count
  if (!TaskQueue::any_is_busy() || NoReentry::holds()) return 0;
  const NoReentry undisturbed;
  const unsigned poll = polls.load(std::memory_order_relaxed) + 1;
  polls.store(poll, std::memory_order_relaxed);
  TaskQueue::drive_all(poll % kPollsPerDuty == 0);
  return TaskQueue::any_is_busy() ? 0 : 1;
} catch (...) {
  abort_job();
}

#if defined(MPICH)

constinit std::atomic<bool> hook_is_set{false};

// MPI_Finalize waits for this to end. It lingers, since the next request is often near.
int poll_until_idle(void* /*thing*/) {
  enum : int { kGoOn, kDone };
  constexpr int kIdlePolls = 1000;
  static int idle = 0;  // MPICH runs one poll at a time
  drive_from_mpi();
  idle = TaskQueue::any_is_busy() ? 0 : idle + 1;
  if (idle < kIdlePolls) return kGoOn;
  idle = 0;
  hook_is_set = false;
  std::atomic_thread_fence(std::memory_order_seq_cst);
  return TaskQueue::any_is_busy() && !hook_is_set.exchange(true) ? kGoOn : kDone;
}

#endif

}  // namespace

void have_mpi_drive_tasks() {
#if defined(OPEN_MPI)
  // It stays, since a callback of MPI_Finalize may still start a request.
  static const auto add = mpi_traits().register_progress;
  [[maybe_unused]] static const bool registered = add != nullptr && add(drive_from_mpi) == MPI_SUCCESS;
#elif defined(MPICH)
  const auto start = mpi_traits().start_async;
  if (start != nullptr && !progress_hook_has_ended && !hook_is_set.exchange(true))
    check(start(poll_until_idle, nullptr, MpiTraits::kNoStream));
#endif
}

}  // namespace treefold::runtime
