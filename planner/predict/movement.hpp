#pragma once

#include "planner/predict/predict.hpp"

namespace treefold::planner {

// What decides a plan's speed in shared memory. It is counted, so it holds on a host that nobody has timed.
struct Movement {
  double copied = 0;           // bytes, by the mean rank: into shared memory, out of it, and within its own
  double written = 0;          // those, and the results of its combines
  int transfers_in_a_row = 0;  // of one segment: each waits for its sender, and for the receiver's one before
};

// As if all ranks were on one host.
Movement movement_of(const Plan& plan, const Problem& problem);

// No plan has less of any. `copied` holds for plans that make no combine twice.
Movement least_movement(const Problem& problem, Rank ranks);

}  // namespace treefold::planner
