#pragma once

#include <mpi.h>

#include <vector>

#include "planner/costs/machine.hpp"
#include "runtime/measure/binding.hpp"

namespace treefold::runtime {

struct Site {
  std::vector<planner::Placement> placements;  // by rank, the same on every rank
  bool crowded = false;  // on this rank's machine, ranks outnumber the cores they may use
  planner::Cores cores = planner::Cores::Own;  // shared if any rank is crowded, so the same on every rank
};

// Collective. `host` replaces this rank's host name unless it is empty.
Site locate(MPI_Comm comm, const std::string& host, Binding binding);

}  // namespace treefold::runtime
