#pragma once

#include <atomic>

#include "runtime/base/threads.hpp"
#include "runtime/platform/mpi.hpp"

// The work in flight. Whatever waits in Treefold drives all of it, since a peer may need one call to finish
// before it joins another.
namespace treefold::runtime {

class Task {
 public:
  Task() = default;
  Task(const Task&) = delete;
  Task& operator=(const Task&) = delete;
  virtual ~Task() = default;

 protected:
  // Set by advance() once the task after this one may begin beside it.
  bool shares_turn_ = false;

 private:
  friend class TaskQueue;

  // True once done. Only one thread at a time calls it, and holds no lock. With `thoroughly` it also does
  // what peers need in order to go on, at some cost to this rank.
  virtual bool advance(bool thoroughly) = 0;
  // The same while earlier tasks are in flight that all share their turn. It may do nothing.
  virtual void advance_early(bool /*thoroughly*/) {}
  // The last that its queue does with it.
  virtual void conclude() = 0;

  Task* next_ = nullptr;
};

// One communicator's tasks, which take turns in the order in which they started. While it is idle, the turn
// is with the thread that calls on the communicator.
class TaskQueue {
 public:
  static constexpr std::size_t kLanes = 8;  // the most that share a turn

  [[nodiscard]] bool idle() const { return !busy_.load(std::memory_order_acquire); }
  // The task must keep the queue alive, and last until it is concluded.
  void push(Task& task);
  // If no other task is in flight, gives this one back for its owner to finish, which is quicker.
  bool take_back(Task& task);

  static bool any_is_busy() { return any_busy.load(std::memory_order_relaxed); }
  static void drive_all(bool thoroughly);

 private:
  void leave_list();
  void advance_beside_first(std::unique_lock<MpiSpinLock>& lock, const Task* only, bool thoroughly);

  static inline constinit std::atomic<bool> any_busy{false};
  std::atomic<bool> busy_{false};
  Task* first_ = nullptr;
  Task* last_ = nullptr;
  bool claimed_ = false;  // by a thread that advances its first task
  // In the list of busy queues.
  TaskQueue* next_ = nullptr;
  TaskQueue** link_ = nullptr;
};

// Starts the thread, once, or says why not.
void start_progress_thread();

// MPICH runs MPI_Finalize's callbacks without its hook, and version 4.0 without its locks too.
void end_progress_before_finalize();

}  // namespace treefold::runtime
