#pragma once

#include "runtime/comm/session.hpp"

// How the ranks of a communicator get their session: one allreduce of their ballots and tags on the program's
// communicator, and then, only if they share no process set, the making of one through the Service.
namespace treefold::runtime {

enum class Need : std::uint8_t {
  IfPlanning,  // a refusal leaves the session without a process set
  Always,      // for work that stock MPI cannot do
};

// Collective, and waits for the other ranks. `known`, if given, is a process set that all of them have.
std::shared_ptr<Session> agree(MPI_Comm comm, Need need, std::shared_ptr<ProcessSet> known = nullptr);

// Collective, and returns at once: the agreement is the first task in the session's queue. Without `known`
// it duplicates the communicator, since Treefold may need a private one.
std::shared_ptr<Session> start_agreement(MPI_Comm comm, std::shared_ptr<ProcessSet> known);

// Collective, in the drop-in's MPI_Init, on its private copy of MPI_COMM_WORLD, or null if it has none.
void agree_in_init(MPI_Comm world_copy);

// The one that was made there, which every rank therefore has; or null.
const std::shared_ptr<ProcessSet>& process_set_from_init();

}  // namespace treefold::runtime
