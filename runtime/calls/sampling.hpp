#pragma once

#include "runtime/calls/decision.hpp"

namespace treefold::runtime {

// Collective, before the few calls from which the report takes its estimates. Times stock MPI on as many
// zeros, unless the operator is a user's, and returns once all ranks are ready for the call itself.
std::optional<Seconds> start_sample(const Call& call, const Decision& decision);

}  // namespace treefold::runtime
