#pragma once

// Which ranks of the job have the drop-in. No MPI message can ask, since a rank without the drop-in would
// never answer. Instead each rank puts a key in the launcher's store, just ahead of a fence that MPI_Init
// makes anyway. All of this is called by the thread that starts MPI, and in this order.
namespace treefold::pmpi {

// Just before MPI_Init.
void announce_drop_in();

// After MPI_Init, even if that has failed. It is the same on all ranks that have the drop-in. It is false
// where keys are not known to have spread over the whole job, as for MPICH 5 on one host under srun, and for
// Open MPI without a full modex.
bool can_tell_presence();

// Only if can_tell_presence(). It is the same whoever asks, and waits only for the launcher. If MPI_Init
// let one rank leave before another had entered, the late one may count as absent, also to itself.
bool has_drop_in(int world_rank);

}  // namespace treefold::pmpi
