#pragma once

#include "job.hpp"

namespace programs {

// Makes MPI's errors faults. Every step then checks that the handler is still in place.
void install_error_handler();

// Runs this rank's steps, each on its thread. With `serialized`, no two overlap.
void run(const Program& program, bool serialized);

}  // namespace programs
