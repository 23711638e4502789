#pragma once

#include <variant>

#include "runtime/comm/session.hpp"

// From a communicator to its state.
namespace treefold::runtime {

// The ranks have not begun to agree.
struct Unagreed {
  int calls = 0;
  std::shared_ptr<ProcessSet> known;  // one that every rank is sure to have, or null
};

// A request of the C API has begun an agreement from nothing. Until a blocking call some ranks may know its
// outcome while others do not, so nothing that a call does at its start may depend on that.
struct Agreeing {};

// All ranks know the session's process set. Their tags may still be on the way, ahead of any request.
struct Ready {};

// Every call goes to stock MPI.
struct Forwarded {
  Reason reason;
};

// It changes only in calls on the communicator, and at the same call on every rank.
using CommState = std::variant<Unagreed, Agreeing, Ready, Forwarded>;

// An entry is reused but never freed, so a thread may compare its `comm` without a lock.
struct Communicator {
  std::atomic<MPI_Comm> comm{MPI_COMM_NULL};
  CommState state;
  std::shared_ptr<Session> session;  // null while it is Unagreed; if Forwarded, there only for objects
};

inline constexpr int kRecentBits = 8;
inline std::array<std::atomic<Communicator*>, 1 << kRecentBits> recent_communicators{};

inline std::atomic<Communicator*>& recent_slot_of(MPI_Comm comm) {
  return recent_communicators[spread<kRecentBits>(bits_of(comm))];
}

// Without a call to MPI. Null if the communicator is new, or was not used lately.
inline Communicator* recall(MPI_Comm comm) {
  Communicator* const entry = recent_slot_of(comm).load(std::memory_order_acquire);
  const bool current = entry != nullptr && entry->comm.load(std::memory_order_acquire) == comm;
  return current && comm != MPI_COMM_NULL ? entry : nullptr;
}

// Local. One that Treefold has not seen is entered.
Communicator& communicator_of(MPI_Comm comm);

// For when MPI has been finalized: a communicator from an MPI session outlives that, and Treefold's do not.
void forget_recent_communicators();

}  // namespace treefold::runtime
