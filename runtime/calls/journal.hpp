#pragma once

#include "runtime/base/mpi.hpp"
#include "runtime/calls/workload.hpp"

namespace treefold::runtime {

// Adds this rank's share of a call on `comm` to what MPI_Finalize will save in `path`. Every rank of `comm`
// must do so.
void enter_in_journal(const CallKind& kind, const CallSums& share, MPI_Comm comm, const std::string& path);

}  // namespace treefold::runtime
