#pragma once

#include <mpi.h>

#include <functional>

namespace treefold::ways {

// Collective over the world. Its first two ranks each move to a core of their own, and call `work` with a
// communicator of the two. The other ranks sleep until that returns.
void on_pair(const std::function<void(MPI_Comm)>& work);

}  // namespace treefold::ways
