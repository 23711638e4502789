#pragma once

#include "runtime/call/route.hpp"
#include "runtime/executor/reduction.hpp"
#include "runtime/platform/clock.hpp"

// A call that is like an earlier one, and so needs no route and no look at the table.
namespace treefold::runtime {

// In a call's turn, for the next like it, if those can take one.
void leave_shortcut(const Call& call, CallMode mode, const Admitted& admitted,
                    std::shared_ptr<const Selection> selection, Entry* entry);

// Whether they are in host memory, and none of the cases that route() is there for.
bool has_plain_buffers(const Call& call, Rank rank, const Operator& op, std::size_t count);

// Whether what was worked out for the operator, at that version of the declared costs, still holds.
inline bool is_current(const Operator& op, std::uint64_t declarations) {
  return op.lasting() || (declarations == declarations_version() && op.is_current());
}

// Null if there is none. Otherwise `sizes` are the call's, and its operator and buffers are still to be
// checked.
[[gnu::always_inline]] inline const Shortcut* find_shortcut(const Call& call, CallMode mode, Session& session,
                                                            Sizes& sizes) {
  sizes = Sizes::of(call, session.size());
  const Shortcut* const shortcut =
      session.shortcuts().find(CallShape::of(call, sizes.count, mode == CallMode::Blocking), sizes);
  if (shortcut != nullptr) sizes = shortcut->in_elements(sizes);
  return shortcut;
}

// The same with those checks, in the call's turn, when learning may want to see it.
[[gnu::always_inline]] inline const Shortcut* shortcut_in_turn(const Call& call, CallMode mode,
                                                               Session& session, Sizes& sizes) {
  const Shortcut* const shortcut = find_shortcut(call, mode, session, sizes);
  if (shortcut == nullptr || (shortcut->entry != nullptr && session.table().is_due(*shortcut->entry)))
    return nullptr;
  const Operator& op = shortcut->operands.op;
  if (!is_current(op, shortcut->declarations)) return nullptr;
  if (shortcut->send == call.send && shortcut->receive == call.receive &&
      !gpu_driver_seen.load(std::memory_order_relaxed))
    return shortcut;
  if (!has_plain_buffers(call, session.rank(), op, sizes.count)) return nullptr;
  if (shortcut->counts.least * op.element() <= kLongestTrustedBuffer)
    std::tie(shortcut->send, shortcut->receive) = std::tie(call.send, call.receive);
  return shortcut;
}

// Counts a call that takes a shortcut, and times it if it is one of the sample.
class CallSample {
 public:
  [[gnu::always_inline]] CallSample(Session& session, const Shortcut& shortcut, Sizes sizes)
      : shortcut_(shortcut) {
    shortcut.row->add();
    if (shortcut.entry == nullptr) return;
    if (shortcut.entry->times_next()) {
      timed_bytes_ = sizes.count * shortcut.operands.op.element();
      start_ = quiet_clock_now();
    }
    session.table().count(*shortcut.entry);
  }

  [[nodiscard]] bool is_timed() const { return timed_bytes_ > 0; }
  [[gnu::always_inline]] void end() const {
    if (!is_timed()) return;
    const QuietFloats quiet;
    shortcut_.entry->add_time(clock_now() - start_, timed_bytes_, *shortcut_.row);
  }

 private:
  const Shortcut& shortcut_;
  Bytes timed_bytes_ = 0;
  Seconds start_{};
};

// A call in progress whose shortcut has a plan. It refers to all of its arguments.
class RepeatedCall {
 public:
  [[gnu::always_inline]] RepeatedCall(const Call& call, Session& session, Links& links,
                                      const Shortcut& shortcut, Sizes sizes)
      : sample_(session, shortcut, sizes), reduction_(call, shortcut.operands, sizes, shortcut.setup, links) {
    reduction_.begin();
  }

  // Once this is true, the links have the call's CallFailure.
  [[gnu::always_inline]] bool advance(Waiting waiting) {
    if (!reduction_.advance(waiting)) return false;
    sample_.end();
    return true;
  }
  void unblock_peers() { reduction_.unblock_peers(); }
  [[nodiscard]] Rank awaited() const { return reduction_.awaited(); }

 private:
  CallSample sample_;
  Reduction reduction_;
};

}  // namespace treefold::runtime
