#pragma once

#include "runtime/session/meeting.hpp"
#include "runtime/session/session.hpp"

// From a communicator to what Treefold keeps for it.
namespace treefold::runtime {

// An entry is reused but never freed, so a thread may compare its `comm` without a lock.
struct Registration {
  std::atomic<MPI_Comm> comm{MPI_COMM_NULL};
  std::optional<Reason> forwarded;   // why all of this communicator's calls go to stock MPI, so far
  std::shared_ptr<Session> session;  // set unless they do
  CallSet listed = CallSet::all();   // for the drop-in
  // The ranks agreed at a meeting, and in another run might have done so at another call.
  bool by_chance = false;

  // Until they agree.
  std::shared_ptr<ProcessSet>
      inherited;  // from a communicator that was duplicated after its ranks had agreed
  std::uint64_t early_calls = 0;

  [[nodiscard]] bool is_agreed() const { return forwarded != Reason::NotAgreed; }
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

// Collective, and waits for the other ranks at a communicator's first use unless the call is non-blocking.
Registration& registration_of(MPI_Comm comm, CallMode mode);

// Local. Null for a communicator that Treefold has not seen.
Registration* find_registration(MPI_Comm comm);

// Collective, in a non-blocking call: whether all ranks are in it at once. See Meeting.
bool ranks_meet(MPI_Comm comm, Seconds patience);

// For when MPI has been finalized: a communicator from an MPI session outlives that, and Treefold's do not.
void forget_recent_registrations();

// For work that stock MPI cannot do, so TREEFOLD_DISABLE does not apply. Collective at first use, when
// it waits even in a non-blocking call, unless the communicator is the duplicate of one in use. Throws
// InputError, on every rank, for an intercommunicator or if MPI has no communicator left.
Session& session_of(MPI_Comm comm, CallMode mode = CallMode::Blocking);

}  // namespace treefold::runtime
