#pragma once

#include "bench/ways/options.hpp"

namespace treefold::ways {

// Collective over two ranks of one host. Times an allreduce beside the hardware's limit: ranks that read each
// other's buffers, which lie in a shared mapping. Prints a cell for each size, kind of input and scheme, and
// returns whether all results were right.
bool time_limit(const Options& options, MPI_Comm pair);

}  // namespace treefold::ways
