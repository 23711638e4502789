#pragma once

#include "runtime/mpi/call.hpp"

namespace treefold::runtime {

// A blocking collective, from MPI's arguments to MPI's code.
int run_blocking(const Call& call);

}  // namespace treefold::runtime
