#pragma once

#include <mpi.h>

// Treefold's kernels as user operators, for calls that go to stock MPI.
namespace treefold::runtime {

// One that gives Treefold's results for the pair; `op` itself if there is none.
MPI_Op stand_in_for(MPI_Op op, MPI_Datatype type);

// The operator to forward with: `op` itself, except on the 16-bit floats, which stock MPI cannot combine.
MPI_Op op_for_stock_mpi(MPI_Op op, MPI_Datatype type);

}  // namespace treefold::runtime
