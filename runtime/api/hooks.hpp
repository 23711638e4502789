#pragma once

#include "runtime/mpi/call.hpp"
#include "runtime/observe/reason.hpp"
#include "runtime/startup/roll_call.hpp"
#include "treefold/treefold.h"

// What libtreefold offers its own drop-in and benchmark. Not for programs.
extern "C" {

// A blocking collective.
TREEFOLD_API int treefold_internal_run(const treefold::runtime::Call& call);
// One that is left to stock MPI, in a form that the library lacks.
TREEFOLD_API int treefold_internal_run_on_stock(const treefold::runtime::Call& call);

// A non-blocking or persistent one; after MPI_Start; and before MPI_Request_free.
TREEFOLD_API int treefold_internal_request(const treefold::runtime::Call& call,
                                           treefold::runtime::CallMode mode, MPI_Request* request);
TREEFOLD_API void treefold_internal_requests_started(const MPI_Request* requests, int count);
TREEFOLD_API void treefold_internal_request_freed(MPI_Request request);

// Around MPI_Init: prepare_roll_call() and call_roll().
TREEFOLD_API bool treefold_internal_before_init(const treefold::runtime::Neighbours& neighbours);
TREEFOLD_API bool treefold_internal_after_init(bool (*has_announced)(int rank));

// MPI_Finalize: calls `finalize`, then prints the report.
TREEFOLD_API int treefold_internal_finalize(int (*finalize)());

// After MPI_Op_create. The function names the operator in a recorded workload.
TREEFOLD_API void treefold_internal_op_created(MPI_Op op, void* function);

// Before MPI_Op_free. True if a request still needs the operator, and will free it; the handle is then null.
TREEFOLD_API bool treefold_internal_op_freed(MPI_Op* op);

// How many of the reductions that treefold_get_counts calls forwarded had this reason.
TREEFOLD_API long long treefold_internal_forwarded_for(treefold::runtime::Reason reason);

// treefold_get_counts for one collective, be it a reduction or not.
TREEFOLD_API void treefold_internal_counts(treefold::runtime::Collective collective, long long* planned,
                                           long long* forwarded);
}
