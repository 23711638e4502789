#pragma once

#include "runtime/mpi/call.hpp"
#include "runtime/transport/mismatch.hpp"

namespace treefold::runtime {

// For a blocking call that has met a message of a different call. It returns only if the ranks are in step
// again. Otherwise it raises the error and throws it again, which ends the job, since others would wait.
int end_mismatched_call(const Call& call, const Mismatch& mismatch);

}  // namespace treefold::runtime
