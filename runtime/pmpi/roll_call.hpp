#pragma once

#include <span>

// The drop-in's part in MPI_Init. If every rank has the drop-in, they copy MPI_COMM_WORLD and make the job's
// process set there, where nothing can be pending and no call has to wait for it. Open MPI makes one
// communicator at a time, lowest parent first, so a copy made at a first reduction could wait for ever behind
// one that the program has begun and will finish later.
namespace treefold::pmpi {

// Around MPI_Init, with its code. One binding may call another, and then the inner pair counts.
void before_init();
void after_init(int code);

// The ranks of MPI_COMM_WORLD that are known to lack the drop-in.
std::span<const int> absent_ranks();

}  // namespace treefold::pmpi
