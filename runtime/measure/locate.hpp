#pragma once

#include <vector>

#include "planner/costs/machine.hpp"
#include "runtime/measure/binding.hpp"
#include "runtime/mpi/service.hpp"

namespace treefold::runtime {

struct Site {
  std::vector<planner::Placement> placements;  // by rank, the same on every rank
  bool crowded = false;  // on this rank's machine, ranks outnumber the cores they may use
};

// The switches in Slurm's address of a node, which ends with the node's name. That may have dots too.
std::string_view switch_path_in(std::string_view address, std::string_view node);

// Collective. `host` replaces this rank's host name unless it is empty.
Async<Site> locate(Service service, std::string host, Binding binding);

}  // namespace treefold::runtime
