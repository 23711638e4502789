#include "runtime/session/progress_hook.hpp"

#include "runtime/base/message.hpp"
#include "runtime/base/reentry.hpp"
#include "runtime/session/progress.hpp"

namespace treefold::runtime {
namespace {

// Returns whether the last task has just ended.
[[maybe_unused]] int drive_from_mpi() noexcept try {
  constexpr unsigned kPollsPerDuty = 128;
  static constinit std::atomic<unsigned> polls{0};  // threads may lose a count
  if (!any_task_in_flight() || NoReentry::holds()) return 0;
  const NoReentry undisturbed;
  const unsigned poll = polls.load(std::memory_order_relaxed) + 1;
  polls.store(poll, std::memory_order_relaxed);
  drive_tasks(poll % kPollsPerDuty == 0);
  return any_task_in_flight() ? 0 : 1;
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
  idle = any_task_in_flight() ? 0 : idle + 1;
  if (idle < kIdlePolls) return kGoOn;
  idle = 0;
  hook_is_set = false;
  std::atomic_thread_fence(std::memory_order_seq_cst);
  return any_task_in_flight() && !hook_is_set.exchange(true) ? kGoOn : kDone;
}

#endif

}  // namespace

void have_mpi_drive_tasks() {
#if defined(OPEN_MPI)
  using Registrar = int(int (*)());
  // It stays, since a callback of MPI_Finalize may still start a request.
  [[maybe_unused]] static const bool registered = [] {
    auto* const add = optional_symbol<Registrar>("opal_progress_register");
    if (add == nullptr) return false;
    add(drive_from_mpi);
    return true;
  }();
#elif defined(MPICH)
  constexpr int kNoStream = 0x3c000000;
  static auto* const start = optional_symbol<int(int (*)(void*), void*, int)>("PMPIX_Async_start");
  if (start != nullptr && !hook_is_set.exchange(true)) check(start(poll_until_idle, nullptr, kNoStream));
#endif
}

}  // namespace treefold::runtime
