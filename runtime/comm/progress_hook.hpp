#pragma once

namespace treefold::runtime {

// Where MPI offers a hook, has its progress engine drive the tasks now in flight, from within any call.
void have_mpi_drive_tasks();

}  // namespace treefold::runtime
