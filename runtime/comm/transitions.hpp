#pragma once

#include "runtime/comm/directory.hpp"

// How a call moves its communicator from state to state.
namespace treefold::runtime {

// The session in which a call that stock MPI would accept is to run, or why stock MPI runs it. It waits for
// the other ranks only if the call is not a non-blocking one.
std::variant<Session*, Reason> session_for(Communicator& communicator, const Call& call, CallMode mode);

// For work that stock MPI cannot do, so TREEFOLD_DISABLE does not apply. Collective at first use. Throws
// InputError, on every rank, for an intercommunicator or if MPI has no communicator left.
Session& session_of(MPI_Comm comm, CallMode mode = CallMode::Blocking);

// The drop-in has found that these ranks of MPI_COMM_WORLD lack it.
void note_absent_ranks(std::span<const int> ranks);

}  // namespace treefold::runtime
