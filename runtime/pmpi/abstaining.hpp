#pragma once

#include "runtime/mpi/call.hpp"

// Takes the place of a library that would not load. It may have loaded on other ranks, so this takes part in
// each agreement that they begin, and votes against Treefold.
namespace treefold::pmpi {

// Collective.
void vote_against(MPI_Comm comm);

// For any call. Returns kLeftToCaller.
int abstain(const runtime::Call& call, runtime::CallMode mode);

}  // namespace treefold::pmpi
