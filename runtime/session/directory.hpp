#pragma once

#include "runtime/session/session.hpp"

// From a communicator to what Treefold keeps for it.
namespace treefold::runtime {

// An entry is reused but never freed, so a thread may compare its `comm` without a lock.
struct Registration {
  std::atomic<MPI_Comm> comm{MPI_COMM_NULL};
  std::optional<Reason> forwarded;   // why all of this communicator's calls go to stock MPI
  std::shared_ptr<Session> session;  // set unless they do
};

inline constexpr int kRecentBits = 8;
inline std::array<std::atomic<Registration*>, 1 << kRecentBits> recent_registrations{};

inline std::atomic<Registration*>& recent_slot_of(MPI_Comm comm) {
  return recent_registrations[spread<kRecentBits>(bits_of(comm))];
}

// Without a call to MPI. Null if the communicator is new, or was not used lately.
inline Registration* recall(MPI_Comm comm) {
  Registration* const entry = recent_slot_of(comm).load(std::memory_order_acquire);
  const bool current = entry != nullptr && entry->comm.load(std::memory_order_acquire) == comm;
  return current && comm != MPI_COMM_NULL ? entry : nullptr;
}

// Collective at a communicator's first use.
Registration& registration_of(MPI_Comm comm);

// Before any call but a blocking allreduce. Collective the first time.
void leave_common_tag(Session& session, MPI_Comm comm);

// For when MPI has been finalized: a communicator from an MPI session outlives that, and Treefold's do not.
void forget_recent_registrations();

// For work that stock MPI cannot do, so TREEFOLD_DISABLE does not apply. Collective at first use. Throws
// InputError, on every rank, for an intercommunicator or if MPI has no communicator left.
Session& session_of(MPI_Comm comm);

}  // namespace treefold::runtime
