#pragma once

#include "runtime/calls/call.hpp"

namespace treefold::pmpi {

// Takes the place of a library that would not load. It may have loaded on other ranks, so this casts a vote
// against Treefold at each communicator's first blocking call, and comes to its meetings only to
// leave. Returns kLeftToCaller.
int abstain(const runtime::Call& call, runtime::CallMode mode);

}  // namespace treefold::pmpi
