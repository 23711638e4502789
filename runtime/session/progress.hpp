#pragma once

#include <atomic>

#include "runtime/base/mpi.hpp"

// The reductions in flight. Whatever waits in Treefold drives them all, since a peer may need one of them to
// finish before it joins another.
namespace treefold::runtime {

class Task {
 public:
  Task() = default;
  Task(const Task&) = delete;
  Task& operator=(const Task&) = delete;
  virtual ~Task() = default;

  // Leaves the rest of the task to drive_tasks(). It must last until it is concluded.
  void hand_over();
  [[nodiscard]] bool finished() const { return finished_.load(std::memory_order_acquire); }

  // With `thoroughly`, also does what peers need in order to go on, at some cost to this rank.
  friend void drive_tasks(bool thoroughly);

 protected:
  // If no other task is in flight, takes this one back for its owner to finish, which is quicker.
  bool withdraw();

  // True once done. Only one thread at a time calls it, and holds no lock.
  virtual bool advance(bool thoroughly) = 0;
  // The last that drive_tasks() does with it.
  virtual void conclude() { finished_.store(true, std::memory_order_release); }

 private:
  Task* next_ = nullptr;
  bool claimed_ = false;
  std::atomic<bool> finished_{true};
};

void drive_tasks(bool thoroughly);
bool any_task_in_flight();

// Starts the thread, once, or says why not.
void start_progress_thread();

enum class Peers : std::uint8_t { Known, MayLackTreefold };

// Completes a collective of MPI's on `comm`.
void wait_for_all_ranks(MPI_Request& request, MPI_Comm comm, Seconds watchdog_limit,
                        Peers peers = Peers::Known);

}  // namespace treefold::runtime
