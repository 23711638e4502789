#pragma once

#include "runtime/mpi/call.hpp"
#include "treefold/treefold.h"

// What libtreefold offers its own drop-in and benchmark. Not for programs.
extern "C" {

// A blocking collective.
TREEFOLD_API int treefold_internal_run(const treefold::runtime::Call& call);

// A non-blocking or persistent one; after MPI_Start; and before MPI_Request_free.
TREEFOLD_API int treefold_internal_request(const treefold::runtime::Call& call,
                                           treefold::runtime::CallMode mode, MPI_Request* request);
TREEFOLD_API void treefold_internal_request_started(MPI_Request request);
TREEFOLD_API void treefold_internal_request_freed(MPI_Request request);

// In MPI_Init, with the ranks that are known to lack the drop-in. It is collective over `world_copy`, which
// is null unless all have it.
TREEFOLD_API void treefold_internal_init(MPI_Comm world_copy, const int* absent_ranks, int count);

// MPI_Finalize: calls `finalize`, then prints the report.
TREEFOLD_API int treefold_internal_finalize(int (*finalize)());

// After MPI_Op_create. The function names the operator in a recorded workload.
TREEFOLD_API void treefold_internal_op_created(MPI_Op op, void* function);

// Before MPI_Op_free. True if a request still needs the operator, and will free it.
TREEFOLD_API bool treefold_internal_op_freed(MPI_Op op);

// treefold_get_counts for one collective, be it a reduction or not.
TREEFOLD_API void treefold_internal_counts(treefold::runtime::Collective collective, long long* planned,
                                           long long* forwarded);
}
