#pragma once

#include <mpi.h>

#include "job.hpp"

namespace programs {

// What the levels of threads, of the world and of a session, let a program do.
struct Threading {
  bool main_only = false;          // a session was not granted its level, so one thread takes all steps
  bool in_turns = false;           // no two steps overlap
  bool world_on_main = false;      // the other threads keep to the session's communicators
  MPI_Comm idle = MPI_COMM_WORLD;  // one that any thread may probe
};

// Runs this rank's steps, each on its thread.
void run(const Program& program, const Threading& threading);

}  // namespace programs
