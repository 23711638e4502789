#include "runtime/session/progress.hpp"

#include <fmt/format.h>

#include <condition_variable>
#include <thread>

#include "runtime/base/message.hpp"
#include "runtime/base/threads.hpp"
#include "runtime/base/watchdog.hpp"
#include "runtime/session/ballot.hpp"
#include "runtime/session/process.hpp"
#include "runtime/session/progress_hook.hpp"

namespace treefold::runtime {
namespace {

constinit MpiMutex task_mutex;
constinit Task* oldest_task = nullptr;
constinit std::atomic<bool> tasks_in_flight{false};

// It sleeps while nothing is in flight.
struct ProgressThread {
  std::once_flag started;
  std::thread thread;
  std::condition_variable_any wake;
  bool stopping = false;  // under task_mutex
};
constinit std::atomic<ProgressThread*> progress_thread{nullptr};

void make_progress(ProgressThread& self) try {
  while (true) {
    {
      std::unique_lock lock(task_mutex);
      self.wake.wait(lock, [&] { return self.stopping || oldest_task != nullptr; });
      if (self.stopping) return;
    }
    drive_tasks(true);
    std::this_thread::yield();
  }
} catch (...) {
  abort_job();
}

void stop(ProgressThread& self) {
  {
    const std::scoped_lock lock(task_mutex);
    self.stopping = true;
  }
  self.wake.notify_one();
  self.thread.join();
}

}  // namespace

void Task::hand_over() {
  finished_.store(false, std::memory_order_relaxed);
  {
    const std::scoped_lock lock(task_mutex);
    Task** end = &oldest_task;
    while (*end != nullptr) end = &(*end)->next_;
    *end = this;
    next_ = nullptr;
    tasks_in_flight.store(true, std::memory_order_relaxed);
  }
  if (ProgressThread* thread = progress_thread.load(std::memory_order_acquire)) thread->wake.notify_one();
  have_mpi_drive_tasks();
}

bool Task::withdraw() {
  const std::scoped_lock lock(task_mutex);
  if (oldest_task != this || next_ != nullptr || claimed_) return false;
  oldest_task = nullptr;
  tasks_in_flight.store(false, std::memory_order_relaxed);
  finished_.store(true, std::memory_order_relaxed);
  return true;
}

void drive_tasks(bool thoroughly) {
  if (!any_task_in_flight()) return;
  Task* done_first = nullptr;
  Task** done_end = &done_first;
  std::unique_lock lock(task_mutex);
  for (Task *task = oldest_task, *next = nullptr; task != nullptr; task = next) {
    next = task->next_;
    if (std::exchange(task->claimed_, true)) continue;
    lock.unlock();
    const bool done = task->advance(thoroughly);
    lock.lock();
    task->claimed_ = false;
    next = task->next_;
    if (!done) continue;
    Task** link = &oldest_task;
    while (*link != task) link = &(*link)->next_;
    *link = next;
    tasks_in_flight.store(oldest_task != nullptr, std::memory_order_relaxed);
    task->next_ = nullptr;
    *std::exchange(done_end, &task->next_) = task;
  }
  lock.unlock();
  while (done_first != nullptr) std::exchange(done_first, done_first->next_)->conclude();
}

bool any_task_in_flight() { return tasks_in_flight.load(std::memory_order_relaxed); }

void start_progress_thread() {
  auto& self = immortal<ProgressThread>();
  std::call_once(self.started, [&] {
    if (threads_are_concurrent) {
      self.thread = std::thread(make_progress, std::ref(self));
      progress_thread = &self;
      at_finalize([&] { stop(self); });
    } else if (rank_in(MPI_COMM_WORLD) == 0) {
      say("ignoring TREEFOLD_PROGRESS_THREAD: it needs MPI_Init_thread with MPI_THREAD_MULTIPLE");
    }
  });
}

void wait_for_all_ranks(MPI_Request& request, MPI_Comm comm, Seconds watchdog_limit, Peers peers) {
  const auto awaited = [&]() -> std::string {
    const std::vector<Rank> in_world = ProcessGroup(MPI_COMM_WORLD).ranks_of(ProcessGroup(comm));
    if (in_world.size() == 2)
      return fmt::format("for rank {} to start a reduction", in_world[1 - rank_in(comm)]);
    return fmt::format("for all {} ranks to start a reduction; those that print no such line are missing",
                       size_of(comm));
  };
  // MPICH never yields by itself, even where ranks outnumber cores.
  constexpr int kPollsBeforeYielding = 256;
  Watchdog watchdog(watchdog_limit);
  bool may_hint = peers == Peers::MayLackTreefold && gives_hint(rank_in(comm), size_of(comm));
  const auto hint_at = std::chrono::steady_clock::now() + std::chrono::seconds(kSecondsBeforeHint);
  for (std::int64_t polls = 0; !kSimulated || any_task_in_flight(); ++polls) {
    int done = 0;
    check(PMPI_Test(&request, &done, MPI_STATUS_IGNORE));
    if (done != 0) return;
    drive_tasks(true);
    if (polls < kPollsBeforeYielding) continue;
    std::this_thread::yield();
    watchdog.watch(awaited);
    if (may_hint && std::chrono::steady_clock::now() > hint_at) {
      may_hint = false;
      say_once(fmt::format("rank {} has waited {} s at its first reduction; {}", rank_in(MPI_COMM_WORLD),
                           kSecondsBeforeHint, kMissingPreloadHint));
    }
  }
  check(PMPI_Wait(&request, MPI_STATUS_IGNORE));
}

}  // namespace treefold::runtime
