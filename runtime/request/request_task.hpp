#pragma once

#include "runtime/call/planned_call.hpp"
#include "runtime/call/shortcut.hpp"
#include "runtime/comm/waiting.hpp"
#include "runtime/operators/held_handles.hpp"

namespace treefold::runtime {

// A non-blocking call that takes a shortcut. Its session is idle when it starts.
class RepeatedCall {
 public:
  RepeatedCall(const Call& call, Session& session, const Shortcut& shortcut)
      : links_(session.links()), shortcut_(shortcut), timer_(shortcut), memory_(shortcut) {
    count_call(session, shortcut);
    links_.begin_call(call.collective, shortcut.bytes);
    if (shortcut.resolved.usable_on(links_)) {
      resolved_.emplace(shortcut.resolved, shortcut.op, links_, vectors_of(call, shortcut), memory_.data());
    } else {
      unresolved_.emplace(*shortcut.selection->prepared, shortcut.op, links_, vectors_of(call, shortcut),
                          memory_.data());
    }
  }

  bool advance(Patience patience) {
    if (!(resolved_ ? resolved_->advance(patience) : unresolved_->advance(patience))) return false;
    timer_.stop(shortcut_);
    if (links_.take_spoilage().spoiled) error_ = MPI_ERR_OP;
    return true;
  }
  void unblock_peers() const { resolved_ ? resolved_->unblock_peers() : unresolved_->unblock_peers(); }
  [[nodiscard]] Rank awaited() const { return resolved_ ? resolved_->awaited() : unresolved_->awaited(); }
  [[nodiscard]] int error() const { return error_; }

 private:
  Links& links_;
  const Shortcut& shortcut_;
  ShortcutTimer timer_;
  int error_ = MPI_SUCCESS;
  std::optional<ResolvedExecution> resolved_;
  std::optional<Execution> unresolved_;
  ShortcutMemory memory_;
};

// Null if the call must take the long way. Otherwise `session` is set.
inline const Shortcut* shortcut_for_request(const Call& call, Session*& session) {
  const Communicator* const communicator = recall(call.comm);
  if (communicator == nullptr || !communicator->session ||
      std::holds_alternative<Forwarded>(communicator->state))
    return nullptr;
  session = communicator->session.get();
  return shortcut_for(call, false, *session);
}

// A request's place in its session's queue. `Work` is a PlannedCall or a RepeatedCall, and a subclass tells
// the program when it has ended.
template <class Work>
class RequestTask : public Task {
 public:
  // `op` is the call's. The rest are for Work.
  template <class... Arguments>
  RequestTask(const Call& call, Session& session, const Operator& op, Arguments&&... arguments)
      : session_(session.shared_from_this()),
        collective_(call.collective),
        work_(call, std::forward<Arguments>(arguments)...) {
    if (!op.lasting() && !op.opaque()) held_ = std::make_unique<HeldHandles>(call.op, call.type);
  }

  // The allocator takes as long as a short reduction does, so the last request's memory serves the next.
  static void* operator new(std::size_t bytes, std::align_val_t alignment) {
    const bool fits = !threads_are_concurrent() && spare != nullptr && spare_bytes == bytes;
    return fits ? std::exchange(spare, nullptr) : ::operator new(bytes, alignment);
  }
  static void operator delete(void* memory, std::size_t bytes, std::align_val_t alignment) {
    if (!threads_are_concurrent()) {
      memory = std::exchange(spare, memory);
      spare_bytes = bytes;
    }
    if (memory != nullptr) ::operator delete(memory, alignment);
  }

  Work& work() { return work_; }

 protected:
  // True if it has ended already. Otherwise the caller must hand it over.
  bool ends_at_once() { return session_->queue().idle() && work_.advance(Patience::Poll); }
  void hand_over() {
    watchdog_.reset();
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
  bool advance(bool thoroughly) override try {
    if (work_.advance(Patience::Poll)) return true;
    if (thoroughly && session_->process_set()) attend_to_long_wait(*session_, collective_, work_, watchdog_);
    return false;
  } catch (const Mismatch&) {
    abort_job();  // or the blocking call that drives this one would take the mismatch for its own
  }

  static inline constinit void* spare = nullptr;
  static inline constinit std::size_t spare_bytes = 0;
  std::unique_ptr<HeldHandles> held_;
  std::optional<Watchdog> watchdog_;
  alignas(64) Work work_;
};

}  // namespace treefold::runtime
