#pragma once

#include <fmt/format.h>

#include "runtime/base/watchdog.hpp"
#include "runtime/session/progress.hpp"
#include "runtime/session/session.hpp"
#include "runtime/transport/backoff.hpp"

namespace treefold::runtime {

template <class Work>
void attend_to_long_wait(const Session& session, Collective collective, Work& work, Watchdog& watchdog) {
  work.unblock_peers();
  watchdog.watch([&] {
    return fmt::format("for {} in {} on {} ranks", session.name_of(work.awaited()), name_of(collective),
                       session.size());
  });
}

// MPI's own wait notices a message sooner than a loop of tests does.
inline Patience patience_for(const Session& session) {
  const bool may_block =
      kSimulated || (session.links().may_block() && session.settings().watchdog == Seconds{});
  return may_block && !any_task_in_flight() ? Patience::Block : Patience::Poll;
}

// Runs `work` to its end. It has `bool advance(Patience)`, `void unblock_peers()` and `Rank awaited()`.
template <class Work>
void run_to_end(Session& session, Collective collective, Work& work) {
  const Patience patience = patience_for(session);
  Backoff backoff(session.links());
  Watchdog watchdog(session.settings().watchdog);
  while (!work.advance(patience)) {
    if (!backoff.pause()) continue;
    attend_to_long_wait(session, collective, work, watchdog);
    drive_tasks(true);
  }
}

// Drives the reductions in flight until `done()`.
template <class Done>
void drive_until(Session& session, Done done) {
  Backoff backoff(session.links());
  for (bool thoroughly = false; !done(); thoroughly = backoff.pause()) {
    drive_tasks(thoroughly);
    if (done()) return;
  }
}

// A blocking call may use the links only after the non-blocking ones that started before it.
inline void finish_earlier_reductions(Session& session) {
  if (!session.idle()) drive_until(session, [&] { return session.idle(); });
}

}  // namespace treefold::runtime
