#pragma once

// Presence by PMI-1 or PMI-2 on the socket PMI_FD, as under Hydra and srun --mpi=pmi2. Slurm allows one
// greeting on that socket, which must be MPI's. So during MPI_Init a thread relays what MPI says, and slips
// the key in.
namespace treefold::pmpi::pmi {

// Between these two, the first fence of the whole job gets this rank's key. Afterwards the socket is as it
// was.
void await_fence();
void stop_awaiting();

// Only after stop_awaiting().
bool has_announced();
bool finds(int rank);

}  // namespace treefold::pmpi::pmi
