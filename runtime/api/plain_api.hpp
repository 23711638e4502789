#pragma once

#include "runtime/mpi/plain_call.hpp"
#include "treefold/treefold.h"

namespace treefold::runtime {

// Through the C API.
inline int call_treefold(const PlainCall& call, MPI_Comm comm) {
  return call.pass_to(treefold_reduce, treefold_allreduce, treefold_reduce_scatter_block, treefold_scan,
                      treefold_exscan, treefold_bcast, treefold_barrier, comm);
}

}  // namespace treefold::runtime
