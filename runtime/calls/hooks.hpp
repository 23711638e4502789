#pragma once

#include "runtime/calls/call.hpp"
#include "treefold/treefold.h"

// What libtreefold offers its own drop-in. Not for programs.
extern "C" {

// A blocking reduction.
TREEFOLD_API int treefold_internal_run(const treefold::runtime::Call& call);

// If the drop-in has made a private copy of MPI_COMM_WORLD.
TREEFOLD_API void treefold_internal_adopt_world(MPI_Comm copy);

// MPI_Finalize: calls `finalize`, then prints the report.
TREEFOLD_API int treefold_internal_finalize(int (*finalize)());

// After MPI_Op_create. The function names the operator in a recorded workload.
TREEFOLD_API void treefold_internal_op_created(MPI_Op op, void* function);

// Before MPI_Op_free.
TREEFOLD_API void treefold_internal_op_freed(MPI_Op op);
}
