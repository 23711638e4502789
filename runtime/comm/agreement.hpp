#pragma once

#include "runtime/comm/session.hpp"

// How the ranks of a communicator get their session: one allreduce of their bootstrap records and tags on the
// program's communicator, and then, only if they share no process set, the making of one through the Service.
namespace treefold::runtime {

enum class Need : std::uint8_t {
  IfPlanning,  // a refusal leaves the session without a process set
  Always,      // for work that stock MPI cannot do
};

// Collective, and waits for the other ranks. If the session has joined a process set, all of theirs have.
void agree(Session& session, MPI_Comm comm, Need need);

// Collective, and returns at once: the agreement is the first task in the session's queue. For a session that
// has not joined a process set it duplicates the communicator, since Treefold may need a private one.
void start_agreement(Session& session, MPI_Comm comm);

// Collective, in the drop-in's MPI_Init, on its private copy of MPI_COMM_WORLD. Returns any refusal.
std::optional<Reason> agree_in_init(MPI_Comm world_copy);
// What that has made, which every rank of the job has; or null.
const std::shared_ptr<ProcessSet>& process_set_from_init();

// False if it was the drop-in that loaded this library.
inline constinit bool program_links_api = true;

}  // namespace treefold::runtime
