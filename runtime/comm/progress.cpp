#include "runtime/comm/progress.hpp"

#include <condition_variable>
#include <thread>

#include "runtime/base/threads.hpp"
#include "runtime/comm/progress_hook.hpp"
#include "runtime/mpi/traits.hpp"
#include "runtime/platform/message.hpp"
#include "runtime/settings/process.hpp"

namespace treefold::runtime {
namespace {

constinit MpiSpinLock task_mutex;  // never held during a call to MPI
constinit TaskQueue* busy_queues = nullptr;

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
      self.wake.wait(lock, [&] { return self.stopping || busy_queues != nullptr; });
      if (self.stopping) return;
    }
    TaskQueue::drive_all(true);
    std::this_thread::yield();
  }
} catch (...) {
  abort_job();
}

void stop(ProgressThread& self) {
  if (!self.thread.joinable()) return;
  {
    const std::scoped_lock lock(task_mutex);
    self.stopping = true;
  }
  self.wake.notify_one();
  self.thread.join();
}

}  // namespace

void TaskQueue::push(Task& task) {
  {
    std::unique_lock lock(task_mutex);
    task.next_ = nullptr;
    (first_ == nullptr ? first_ : last_->next_) = &task;
    last_ = &task;
    if (link_ == nullptr) {
      next_ = std::exchange(busy_queues, this);
      link_ = &busy_queues;
      if (next_ != nullptr) next_->link_ = &next_;
    }
    busy_.store(true, std::memory_order_relaxed);
    any_busy.store(true, std::memory_order_relaxed);
    if (first_ != &task && !std::exchange(claimed_, true)) {
      advance_beside_first(lock, &task, false);
      claimed_ = false;
    }
  }
  if (ProgressThread* thread = progress_thread.load(std::memory_order_acquire)) thread->wake.notify_one();
  have_mpi_drive_tasks();
}

// For the thread that has claimed the queue: the tasks that share the first one's turn, or `only` that one.
void TaskQueue::advance_beside_first(std::unique_lock<MpiSpinLock>& lock, const Task* only, bool thoroughly) {
  Task* task = first_;
  for (std::size_t lane = 1; lane < kLanes && task->shares_turn_ && (task = task->next_) != nullptr; ++lane) {
    if (only != nullptr && task != only) continue;
    lock.unlock();
    task->advance_early(thoroughly);
    lock.lock();
  }
}

void TaskQueue::leave_list() {
  if (next_ != nullptr) next_->link_ = link_;
  *std::exchange(link_, nullptr) = next_;
  any_busy.store(busy_queues != nullptr, std::memory_order_relaxed);
  busy_.store(false, std::memory_order_release);
}

bool TaskQueue::take_back(Task& task) {
  if (threads_are_concurrent())
    return false;  // another thread would find the queue idle, and start out of turn
  if (busy_queues != this || next_ != nullptr || claimed_ || first_ != &task || last_ != &task) return false;
  first_ = nullptr;
  leave_list();
  return true;
}

// Tasks are concluded last, since that may destroy their queues.
void TaskQueue::drive_all(bool thoroughly) {
  if (!any_is_busy()) return;
  Task* done_first = nullptr;
  Task** done_end = &done_first;
  std::unique_lock lock(task_mutex);
  for (TaskQueue* queue = busy_queues; queue != nullptr; queue = queue->next_) {
    if (std::exchange(queue->claimed_, true)) continue;
    for (Task* task = queue->first_; task != nullptr; task = queue->first_) {
      lock.unlock();
      const bool done = task->advance(thoroughly);
      lock.lock();
      if (!done) {
        queue->advance_beside_first(lock, nullptr, thoroughly);
        break;
      }
      queue->first_ = std::exchange(task->next_, nullptr);
      *std::exchange(done_end, &task->next_) = task;
    }
    queue->claimed_ = false;
    if (queue->first_ == nullptr) queue->leave_list();
  }
  lock.unlock();
  while (done_first != nullptr) std::exchange(done_first, done_first->next_)->conclude();
}

void start_progress_thread() {
  auto& self = immortal<ProgressThread>();
  std::call_once(self.started, [&] {
    if (progress_hook_has_ended) return;
    if (world_allows_threads()) {
      self.thread = std::thread(make_progress, std::ref(self));
      progress_thread = &self;
      at_finalize([&] { stop(self); });
    } else if (rank_in(MPI_COMM_WORLD) == 0) {
      say("ignoring TREEFOLD_PROGRESS_THREAD: it needs MPI_Init_thread with MPI_THREAD_MULTIPLE");
    }
  });
}

void end_progress_before_finalize() {
  if (mpi_traits().start_polled == nullptr) return;
  if (ProgressThread* const thread = progress_thread.load()) {
    while (TaskQueue::any_is_busy()) std::this_thread::yield();
    stop(*thread);
  }
  progress_hook_has_ended = true;
}

}  // namespace treefold::runtime
