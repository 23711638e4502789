#pragma once

#include "runtime/comm/session.hpp"

namespace treefold::runtime {

// For a mistake that perhaps only this rank made. As with MPI's own errors, the communicator's handler
// decides whether the job ends; if it goes on, this throws Error.
[[noreturn]] void reject(MPI_Comm comm, int code, const std::string& cause);

Session& session_or_error(MPI_Comm comm, CallMode mode = CallMode::Blocking);

}  // namespace treefold::runtime
