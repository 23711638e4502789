#pragma once

#include <sched.h>

#include "runtime/calls/request.hpp"
#include "runtime/session/waiting.hpp"

namespace treefold::runtime {

struct RequestContext {
  Session& session;
  Tally& tally;
  MPI_Comm comm;
  Collective collective;
};

// Runs `Work` when its turn comes. That has begin(), error() and what run_to_end() asks for.
template <class Work>
class PlannedRequest final : public RequestState, private Task {
 public:
  template <class... Arguments>
  explicit PlannedRequest(const RequestContext& context, Arguments&&... arguments)
      : session_(context.session.shared_from_this()),
        reduction_(std::forward<Arguments>(arguments)...),
        tally_(context.tally),
        comm_(context.comm),
        collective_(context.collective) {
    if (session_->settings().progress_thread) start_progress_thread();
  }

  int start() override {
    tally_.add();
    turn_ = session_->take_turn();
    begun_ = false;
    watchdog_ = Watchdog(session_->settings().watchdog);
    launch();
    return MPI_SUCCESS;
  }

  int test(bool& done) override {
    drive_tasks(true);
    done = finished();
    if (done) return finish();
    session_->links().drive_mpi();
    if (session_->links().crowded()) sched_yield();
    return MPI_SUCCESS;
  }

  int wait() override {
    if (withdraw()) {
      if (!begun_) reduction_.begin();
      run_to_end(*session_, collective_, reduction_);
      session_->end_turn();
    } else {
      drive_until(*session_, [&] { return finished(); });
    }
    return finish();
  }

 private:
  int finish() {
    error_to_raise = {comm_, reduction_.error()};
    return MPI_SUCCESS;
  }

  bool advance(bool thoroughly) override {
    if (!begun_) {
      if (!session_->has_come(turn_)) return false;
      reduction_.begin();
      begun_ = true;
    }
    if (reduction_.advance(Patience::Poll)) {
      session_->end_turn();
      return true;
    }
    if (thoroughly) attend_to_long_wait(*session_, collective_, reduction_, watchdog_);
    return false;
  }

  std::shared_ptr<Session> session_;
  Work reduction_;
  Tally& tally_;
  MPI_Comm comm_;
  Collective collective_;
  Session::Turn turn_{};
  bool begun_ = false;
  Watchdog watchdog_{{}};
};

}  // namespace treefold::runtime
