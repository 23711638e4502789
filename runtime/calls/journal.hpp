#pragma once

#include "runtime/base/mpi.hpp"
#include "runtime/calls/workload.hpp"

namespace treefold::runtime {

// For a call on `comm`, whose every rank must do so. MPI_Finalize will save the journal in `path`.
void open_journal(MPI_Comm comm, const std::string& path);

// This rank's share of a call.
void add_to_journal(const CallKind& kind, const CallSums& share);

}  // namespace treefold::runtime
