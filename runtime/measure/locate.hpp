#pragma once

#include <mpi.h>

#include <array>
#include <vector>

#include "planner/costs/machine.hpp"
#include "runtime/measure/binding.hpp"
#include "runtime/measure/crowding.hpp"

namespace treefold::runtime {

struct Site {
  std::vector<planner::Placement> placements;  // by rank, the same on every rank
  bool crowded = false;    // on this rank's machine, ranks outnumber the cores they may use
  int ranks_per_core = 1;  // on the most crowded machine, so the same on every rank
};

// What each rank tells the others.
struct Whereabouts {
  std::array<char, 256> host{};  // DNS allows 253 characters
  Binding binding;
  CpuClaim claim;
};

// `host` replaces this rank's host name unless it is empty.
Whereabouts own_whereabouts(std::string host, Binding binding);

Site site_of(const std::vector<Whereabouts>& ranks, int own_rank);

// The same by a collective, for ranks that do not have each other's whereabouts.
Site locate(MPI_Comm comm, const Whereabouts& mine);

}  // namespace treefold::runtime
