#pragma once

#include "runtime/session/session.hpp"

// Giving a session tags of its own, so that its messages meet no other's.
namespace treefold::runtime {

// Collective. A vote in which every rank learns every other's tag.
Outcome vote_with_tags(const Ballot& mine, MPI_Comm comm, Peers peers);

// Before any call but a blocking one that synchronises. Collective the first time. For a non-blocking call it
// returns at once, and the session's next turn comes when the tags are known.
void leave_common_tag(Session& session, MPI_Comm comm, CallMode mode);

// A session for a communicator within the process set, with the common tag.
std::shared_ptr<Session> session_within(std::shared_ptr<ProcessSet> process_set, MPI_Comm comm);

}  // namespace treefold::runtime
