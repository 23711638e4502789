#pragma once

namespace treefold::runtime {

// Where MPI offers a hook, has its progress engine drive the tasks now in flight, from within any call.
void have_mpi_drive_tasks();

// In MPICH's MPI_Finalize, where neither a hook nor a thread advances the requests of delete callbacks.
inline constinit bool progress_hook_has_ended = false;

}  // namespace treefold::runtime
