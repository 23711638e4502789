#pragma once

#include <variant>

#include "runtime/comm/session.hpp"

// From a communicator to its state.
namespace treefold::runtime {

// The ranks have not voted, or only a request on objects has begun a vote, which some may see end before
// others.
struct Unagreed {
  int requests = 0;
  std::shared_ptr<ProcessSet> known;  // one that every rank is sure to have, or null
};

// All ranks know the session's process set. Their tags may still be on the way, ahead of any request.
struct Ready {};

// Every call goes to stock MPI.
struct Forwarded {
  Reason reason;
};

// It changes only in calls on the communicator, and at the same call on every rank.
using CommState = std::variant<Unagreed, Ready, Forwarded>;

// An entry is reused but never freed, so a thread may compare its `comm` without a lock.
struct Communicator {
  std::atomic<MPI_Comm> comm{MPI_COMM_NULL};
  // MPI never deletes an attribute that was set while it was freeing the communicator, as one is by a
  // collective in the program's own delete callback. Treefold may not see every MPI_Comm_free, and the handle
  // may then come to name another communicator.
  // That cannot happen to a predefined one, nor to a duplicate that got the attribute when it was made.
  std::atomic<bool> is_sure_to_hear_of_free{false};
  CommState state;
  std::shared_ptr<Session> session;  // unless it is Ready, there only for objects
};

// The communicators whose handles hash alike, newest first.
using RecentSlots = std::array<std::atomic<Communicator*>, 4>;
inline constexpr int kRecentBits = 9;
inline std::array<RecentSlots, 1 << kRecentBits> recent_communicators{};

inline RecentSlots& recent_slots_of(MPI_Comm comm) {
  return recent_communicators[spread<kRecentBits>(bits_of(comm))];
}

// Asks MPI whether the handle is still this entry's.
bool is_attribute_of(const Communicator& entry, MPI_Comm comm);

// Null if the communicator is new, or was not used lately.
inline Communicator* recall(MPI_Comm comm) {
  for (const auto& slot : recent_slots_of(comm)) {
    Communicator* const entry = slot.load(std::memory_order_acquire);
    if (entry == nullptr || comm == MPI_COMM_NULL) break;
    if (entry->comm.load(std::memory_order_acquire) != comm) continue;
    return entry->is_sure_to_hear_of_free || is_attribute_of(*entry, comm) ? entry : nullptr;
  }
  return nullptr;
}

// Local. One that Treefold has not seen is entered.
Communicator& communicator_of(MPI_Comm comm);

// Enters MPI_COMM_WORLD, so that its duplicates have an entry from the start.
void open_directory();

// For when MPI has been finalized: a communicator from an MPI session outlives that, and Treefold's do not.
void forget_recent_communicators();

}  // namespace treefold::runtime
