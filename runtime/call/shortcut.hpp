#pragma once

#include "runtime/base/clock.hpp"
#include "runtime/call/route.hpp"

// The short cut for a call that is like an earlier one, and so needs no route and no look at the table.
namespace treefold::runtime {

// In a call's turn, for the next like it, if that can take one.
void leave_shortcut(const Call& call, bool blocking, Session& session, const Operands& operands,
                    std::shared_ptr<const Selection> selection, Entry* entry, std::uint64_t declarations);

// Whether they are plain, and in host memory.
bool check_buffers(const Call& call, Shortcut& shortcut, Rank rank);

// Null if the call must take the long way.
[[gnu::always_inline]] inline const Shortcut* shortcut_for(const Call& call, bool blocking,
                                                           Session& session) {
  Shortcut* const shortcut =
      session.queue().idle() ? session.shortcuts().find(CallShape::of(call, blocking)) : nullptr;
  if (shortcut == nullptr || (shortcut->entry != nullptr && session.table().is_due(*shortcut->entry)))
    return nullptr;
  const bool as_before = call.send == shortcut->send && call.receive == shortcut->receive &&
                         !gpu_driver_seen.load(std::memory_order_relaxed);
  if (!as_before && !check_buffers(call, *shortcut, session.rank())) return nullptr;
  const bool is_current =
      shortcut->op.lasting() ||
      (shortcut->declarations == declarations_version() &&
       (shortcut->op.is_surely_current() || operator_of(call, session.links().comm()) == shortcut->op));
  return is_current ? shortcut : nullptr;
}

inline void count_call(Session& session, const Shortcut& shortcut) {
  if (shortcut.entry != nullptr) session.table().count(*shortcut.entry);
  shortcut.selection->row->add();
}

// Times a call that takes a shortcut, if it is one of the sample.
class ShortcutTimer {
 public:
  [[gnu::always_inline]] explicit ShortcutTimer(const Shortcut& shortcut)
      : runs_(shortcut.entry != nullptr && shortcut.entry->times_next()),
        start_(runs_ ? quiet_clock_now() : Seconds{}) {}

  [[nodiscard]] bool runs() const { return runs_; }
  // Once the call has been counted.
  [[gnu::always_inline]] void stop(const Shortcut& shortcut) const {
    if (!runs_) return;
    const QuietFloats quiet;
    shortcut.entry->add_time(clock_now() - start_, shortcut.bytes, *shortcut.selection->row);
  }

 private:
  bool runs_;
  Seconds start_;
};

// The memory for one run of a shortcut's program.
class ShortcutMemory {
 public:
  explicit ShortcutMemory(const Shortcut& shortcut)
      : on_loan_(shortcut.workspace_bytes <= own_.size() ? Workspace()
                                                         : Workspace(shortcut.workspace_bytes)) {}
  [[nodiscard]] std::byte* data() { return on_loan_.data() != nullptr ? on_loan_.data() : own_.data(); }

 private:
  alignas(64) std::array<std::byte, 2 << 10> own_;
  Workspace on_loan_;
};

inline Vectors vectors_of(const Call& call, const Shortcut& shortcut) {
  return {static_cast<const std::byte*>(call.send), static_cast<std::byte*>(call.receive), shortcut.count};
}

}  // namespace treefold::runtime
