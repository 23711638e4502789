#pragma once

#include "runtime/calls/decision.hpp"
#include "runtime/session/directory.hpp"

// Recognising a call that is like an earlier one, and so needs no decision.
namespace treefold::runtime {

inline CallShape shape_of(const Call& call) {
  return {call.has_counts ? -2 : call.count, call.type, call.op, call.root, call.collective,
          call.send == MPI_IN_PLACE};
}

// Whether they are plain, and in host memory.
bool check_buffers(const Call& call, Shortcut& shortcut, Rank rank);

// Null if the call must be decided.
[[gnu::always_inline]] inline Shortcut* shortcut_for(const Call& call, CallMode mode,
                                                     const Registration& entry) {
  Session& session = *entry.session;
  Shortcut* const shortcut = session.shortcuts().find(shape_of(call));
  if (shortcut == nullptr || (call.caller_forwards && !entry.listed.has(call.collective, mode)))
    return nullptr;
  const bool as_before = call.send == shortcut->send && call.receive == shortcut->receive &&
                         !gpu_driver_seen.load(std::memory_order_relaxed);
  if (!as_before && !check_buffers(call, *shortcut, session.rank())) return nullptr;
  if (shortcut->record != nullptr && shortcut->record->needs_attention()) return nullptr;
  const bool is_current =
      shortcut->op.lasting() ||
      (shortcut->declarations == declarations_version() &&
       (shortcut->op.is_surely_current() || operator_of(call, session.links().comm()) == shortcut->op));
  return is_current ? shortcut : nullptr;
}

// decide(), which also leaves a shortcut if the next such call can take one.
Decision decide_and_remember(const Call& call, CallMode mode);

}  // namespace treefold::runtime
