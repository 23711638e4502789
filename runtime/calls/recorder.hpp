#pragma once

#include "runtime/calls/decision.hpp"

namespace treefold::runtime {

// Collective, for TREEFOLD_RECORD. Waits for all ranks, so as to tell lateness from the reduction's own
// time, then has `run` carry the call out, and returns its code.
int run_and_record(const Call& call, Decision decision, int (*run)(const Call&, const Decision&));

}  // namespace treefold::runtime
