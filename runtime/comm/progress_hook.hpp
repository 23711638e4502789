#pragma once

namespace treefold::runtime {

// Where MPI offers a hook, has its progress engine drive the tasks now in flight, from within any call.
void have_mpi_drive_tasks();

// MPICH removes its hook early in MPI_Finalize, before it runs the delete callbacks of MPI_COMM_SELF.
inline constinit bool progress_hook_has_ended = false;

}  // namespace treefold::runtime
