#pragma once

#include <mpi.h>

#include <functional>

#include "job.hpp"

namespace programs {

// For a step with `away`. It begins when the absent ranks have left MPI, and they come back only when it has
// returned. Until all have got there, this thread probes `idle`, so that MPI makes progress.
void perform_with_absence(const Step& step, int rank, MPI_Comm idle, const std::function<void()>& perform);

}  // namespace programs
