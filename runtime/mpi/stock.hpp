#pragma once

#include "runtime/mpi/call.hpp"

// Passes calls to the MPI library's own collectives, and returns its codes.
namespace treefold::runtime {

int run_on_stock(const Call& call);

// With `op` for the call's. It appends more than one request for a count that the library cannot take at
// once. A reduce-scatter's counts must be ints.
int start_on_stock(const Call& call, MPI_Op op, std::vector<MPI_Request>& requests);

}  // namespace treefold::runtime
