#pragma once

#include "runtime/calls/call.hpp"

namespace treefold::pmpi {

// Takes the place of a library that would not load. It may have loaded on other ranks, so this casts a vote
// against Treefold at each communicator's first call. Returns kLeftToCaller.
int abstain(const runtime::Call& call);

}  // namespace treefold::pmpi
