#pragma once

#include <mpi.h>

// Open MPI makes one communicator at a time, lowest parent first. Treefold's, if made at a first reduction,
// could wait for ever behind one that the program has begun and will finish later. So it is made in MPI_Init,
// where nothing can be pending.
namespace treefold::pmpi {

// After MPI_Init, with its code. Collective, and so left out where some ranks may well have no drop-in.
void copy_world_after_init(int code);

}  // namespace treefold::pmpi
