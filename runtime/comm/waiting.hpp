#pragma once

#include "runtime/comm/session.hpp"
#include "runtime/observe/watchdog.hpp"
#include "runtime/transport/backoff.hpp"

// How a blocking call waits. `Work` has `bool advance(Waiting)`, `void unblock_peers()` and
// `Rank awaited()`, which is negative if it cannot tell.
namespace treefold::runtime {

template <class Work>
void attend_to_long_wait(const Session& session, Collective collective, Work& work,
                         std::optional<Watchdog>& watchdog) {
  work.unblock_peers();
  if (!watchdog) watchdog.emplace(session.settings().watchdog);
  watchdog->watch([&] { return session.describe_wait(collective, work.awaited()); });
}

// Runs `work`, whose turn it is, to its end.
template <class Work>
[[gnu::always_inline]] inline void run_to_end(Session& session, Collective collective, Work& work) {
  // MPI's own wait notices a message sooner than a loop of tests does.
  const Waiting waiting = session.may_block() && !TaskQueue::any_is_busy() ? Waiting::Block : Waiting::Poll;
  Backoff backoff(session.crowded());
  std::optional<Watchdog> watchdog;
  while (!work.advance(waiting)) {
    if (!backoff.pause()) continue;
    attend_to_long_wait(session, collective, work, watchdog);
    TaskQueue::drive_all(true);
  }
}

// Drives the tasks in flight until `done()`.
template <class Done>
void drive_until(bool crowded, Done done) {
  Backoff backoff(crowded);
  for (bool thoroughly = false; !done(); thoroughly = backoff.pause()) {
    TaskQueue::drive_all(thoroughly);
    if (done()) return;
  }
}

// MPI_Testall and MPI_Waitall, which drive the tasks in flight too.
int test_on_stock(std::vector<MPI_Request>& requests, bool& done);
int wait_on_stock(std::vector<MPI_Request>& requests);

// A blocking call on stock MPI. Where MPI would not advance requests on objects meanwhile, it runs as a
// request too. That is the same on all ranks, as it must be, since the two forms do not match.
int run_on_stock_in(const Session& session, const Call& call);

// A blocking call's turn comes after those of the requests that started before it.
inline void await_turn(Session& session) {
  if (!session.queue().idle()) drive_until(session.crowded(), [&] { return session.queue().idle(); });
}

}  // namespace treefold::runtime
