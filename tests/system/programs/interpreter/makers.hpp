#pragma once

#include "communicator.hpp"
#include "job.hpp"

namespace programs {

// Performs a blocking step that makes a communicator. The result is null on a rank that is left out.
Communicator make_communicator(const Step& step, const Communicator& parent);
// MPI may write the copy's handle until the request is complete.
void start_duplication(const Communicator& parent, Communicator& copy, MPI_Request& request);

}  // namespace programs
