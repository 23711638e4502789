#pragma once

#include "runtime/comm/waiting.hpp"
#include "runtime/operators/held_handles.hpp"
#include "runtime/request/non_blocking_call.hpp"

namespace treefold::runtime {

struct SpareRequests {
  MpiSpinLock mutex;
  std::array<std::pair<void*, std::size_t>, 64> blocks{};  // with their sizes
  std::size_t count = 0;
};

// A request's place in its session's queue. `Work` is a PlannedCall or a NonBlockingCall, and a subclass
// tells the program when it has ended.
template <class Work>
class RequestTask : public Task {
 public:
  // `op` is the call's. The rest are for Work.
  template <class... Arguments>
  RequestTask(const Call& call, Session& session, const Operator& op, Arguments&&... arguments)
      : session_(session.shared_from_this()),
        collective_(call.collective),
        work_(call, std::forward<Arguments>(arguments)...) {
    if (!op.lasting() && !op.opaque()) held_ = HeldHandles::of(call.op, call.type);
  }

  // The allocator takes as long as a short reduction does, so the memory of the last requests serves the
  // next.
  static void* operator new(std::size_t bytes, std::align_val_t alignment) {
    const std::scoped_lock lock(spares.mutex);
    const bool fits = spares.count > 0 && spares.blocks.at(spares.count - 1).second == bytes;
    return fits ? spares.blocks.at(--spares.count).first : ::operator new(bytes, alignment);
  }
  static void operator delete(void* memory, std::size_t bytes, std::align_val_t alignment) {
    const std::scoped_lock lock(spares.mutex);
    if (spares.count == spares.blocks.size()) return ::operator delete(memory, alignment);
    spares.blocks.at(spares.count++) = {memory, bytes};
  }

  Work& work() { return work_; }

 protected:
  // True if it has ended already. Otherwise the caller must hand it over.
  bool ends_at_once() { return session_->queue().idle() && work_.advance(Waiting::Poll); }
  void hand_over() {
    watchdog_.reset();
    if constexpr (kMayShareTurn) shares_turn_ = work_.shares_turn();
    session_->queue().push(*this);
  }

  // For one that will not run again. The program may have freed them, and its communicator.
  void release_handles() {
    held_.reset();
    session_.reset();
  }

  std::shared_ptr<Session> session_;
  Collective collective_;

 private:
  static constexpr bool kMayShareTurn = std::is_same_v<Work, NonBlockingCall>;

  bool advance(bool thoroughly) override try {
    const bool done = work_.advance(Waiting::Poll);
    if constexpr (kMayShareTurn) shares_turn_ = work_.shares_turn();
    if (!done && thoroughly && session_->process_set())
      attend_to_long_wait(*session_, collective_, work_, watchdog_);
    return done;
  } catch (const Mismatch&) {
    abort_job();  // or the blocking call that drives this one would take the mismatch for its own
  }

  void advance_early(bool thoroughly) override {
    if constexpr (kMayShareTurn) {
      if (work_.try_shortcut()) advance(thoroughly);
    }
  }

  static inline constinit SpareRequests spares;
  std::shared_ptr<const HeldHandles> held_;
  std::optional<Watchdog> watchdog_;
  alignas(64) Work work_;
};

// For a call that is not declined.
template <class Request>
std::unique_ptr<Request> make_non_blocking(const Call& call, const Way& way) {
  if (const auto* const repeated = std::get_if<Repeated>(&way))
    return std::make_unique<Request>(call, *repeated->session, repeated->shortcut->operands.op, *repeated);
  const auto& admitted = std::get<Admitted>(way);
  return std::make_unique<Request>(call, *admitted.session, admitted.operands.op, admitted);
}

}  // namespace treefold::runtime
