#pragma once

#include <mpi.h>

#include <string>

// The job's MPI session, beside MPI_Init. All of this throws if the library has no sessions.
namespace programs {

// Returns whether the session was granted that level of threads.
bool open_session(int level);
void close_session();

// All processes. The caller frees it.
MPI_Group session_group();
// Collective over the group, whose members give the same label.
MPI_Comm communicator_from(MPI_Group group, const std::string& label);

}  // namespace programs
