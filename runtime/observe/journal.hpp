#pragma once

#include "runtime/mpi/call.hpp"
#include "runtime/observe/workload.hpp"
#include "runtime/operators/operator.hpp"

// What TREEFOLD_RECORD keeps.
namespace treefold::runtime {

// MPI_Finalize will save the journal in `path`.
void open_journal(const std::string& path, bool by_whole_job);

// This rank's share of a call.
void add_to_journal(const Call& call, const Operator& op, const ProcessGroup& group, Rank ranks,
                    const CallSums& share);

}  // namespace treefold::runtime
