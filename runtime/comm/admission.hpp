#pragma once

#include "runtime/comm/directory.hpp"

// The one place that admits a communicator: what each rank checks alone, and when the ranks vote on the rest.
namespace treefold::runtime {

// What rules a communicator out before anything else is asked of it.
std::optional<Reason> reason_not_to_enter(MPI_Comm comm);

// The communicator's session, or why it has none for this call. A non-blocking call never waits here, and any
// other waits for all ranks if it is the first such.
std::variant<Session*, Reason> admit(Communicator& communicator, MPI_Comm comm, CallMode mode);

// For work that stock MPI cannot do, so TREEFOLD_DISABLE does not apply. Collective at first use. Throws
// InputError, on every rank, for a communicator that cannot be admitted.
Session& session_of(MPI_Comm comm, CallMode mode = CallMode::Blocking);

}  // namespace treefold::runtime
