#pragma once

#include <sched.h>

#include "runtime/base/clock.hpp"
#include "runtime/calls/request.hpp"
#include "runtime/session/waiting.hpp"

namespace treefold::runtime {

struct RequestContext {
  Session& session;
  Tally& tally;
  MPI_Comm comm;
  Collective collective;
  CallRecord* record = nullptr;  // which gets its time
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
        collective_(context.collective),
        record_(context.record) {
    if (session_->settings().progress_thread) start_progress_thread();
  }

  int start() override {
    tally_.add();
    turn_ = session_->take_turn();
    begun_ = false;
    watchdog_ = Watchdog(session_->settings().watchdog);
    if (record_ != nullptr) start_ = clock_now();
    if (advance(false)) {
      if (listener != nullptr) listener->ended(reduction_.error());
    } else {
      if (listener != nullptr) listener->going_on();
      hand_over();
    }
    return MPI_SUCCESS;
  }

  Work& work() { return reduction_; }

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
      end_turn();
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

  void end_turn() {
    if (record_ != nullptr)
      record_->last_request.store((clock_now() - start_).count(), std::memory_order_relaxed);
    session_->end_turn();
  }

  void conclude() override { listener != nullptr ? listener->ended(reduction_.error()) : Task::conclude(); }

  bool advance(bool thoroughly) override {
    if (!begun_) {
      if (!session_->has_come(turn_)) return false;
      reduction_.begin();
      begun_ = true;
    }
    if (reduction_.advance(Patience::Poll)) {
      end_turn();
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
  CallRecord* record_;
  Seconds start_{};
  Session::Turn turn_{};
  bool begun_ = false;
  Watchdog watchdog_{{}};
};

}  // namespace treefold::runtime
