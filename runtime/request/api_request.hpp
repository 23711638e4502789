#pragma once

#include <sched.h>

#include "runtime/request/request_task.hpp"

// A non-blocking or persistent reduction of the C API. The methods return MPI's codes.
struct treefold_request_s {
  treefold_request_s() = default;
  treefold_request_s(const treefold_request_s&) = delete;
  treefold_request_s& operator=(const treefold_request_s&) = delete;
  virtual ~treefold_request_s() = default;

  virtual int start() = 0;
  virtual int test(bool& done) = 0;
  virtual int wait() = 0;

  bool persistent = false;
  bool active = false;                                                  // started, and not yet found done
  std::pair<MPI_Comm, int> error_to_raise{MPI_COMM_NULL, MPI_SUCCESS};  // once it is done
};

namespace treefold::runtime {

template <class Work>
class ApiRequest final : public treefold_request_s, public RequestTask<Work> {
 public:
  template <class... Arguments>
  explicit ApiRequest(const Call& call, Arguments&&... arguments)
      : RequestTask<Work>(call, std::forward<Arguments>(arguments)...) {
    error_to_raise.first = call.comm;
  }

  int start() override {
    finished_.store(this->ends_at_once(), std::memory_order_relaxed);
    if (!finished()) this->hand_over();
    return MPI_SUCCESS;
  }

  int test(bool& done) override {
    TaskQueue::drive_all(true);
    done = finished();
    if (done) return finish();
    platform::drive_mpi();
    if (this->session_->crowded()) sched_yield();
    return MPI_SUCCESS;
  }

  int wait() override {
    Session& session = *this->session_;
    if (!finished() && session.queue().take_back(*this)) {
      if (session.process_set()) {
        run_to_end(session, this->collective_, this->work());
        return finish();
      }
      this->hand_over();
    }
    drive_until(session.crowded(), [&] { return finished(); });
    return finish();
  }

 private:
  [[nodiscard]] bool finished() const { return finished_.load(std::memory_order_acquire); }
  void conclude() override { finished_.store(true, std::memory_order_release); }
  int finish() {
    error_to_raise.second = this->work().error();
    return MPI_SUCCESS;
  }

  std::atomic<bool> finished_{true};
};

// The calls of treefold.h that make one.
int create_request(const Call& call, CallMode mode, treefold_request_s** handle);

}  // namespace treefold::runtime
