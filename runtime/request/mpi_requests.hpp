#pragma once

#include "runtime/mpi/call.hpp"

// Planned calls behind requests of MPI's own, which its wait, test and status calls therefore handle unaided.
namespace treefold::runtime {

// Starts a non-blocking call, or sets up a persistent one. Returns MPI's code, or kLeftToCaller.
int create_mpi_request(const Call& call, CallMode mode, MPI_Request* request);

// After MPI has started persistent requests, and before it frees one. They ignore those that are not
// Treefold's.
void on_requests_started(std::span<const MPI_Request> handles);
void on_request_freed(MPI_Request request);

}  // namespace treefold::runtime
