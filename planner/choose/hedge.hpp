#pragma once

#include <span>

#include "planner/choose/choose.hpp"

namespace treefold::planner {

// Of plans that are about equally fast on a guessed network, the index of the one that is fastest over the
// guess and the two ends of its class: dear messages on fast ports, and cheap ones on slow ports. A plan that
// just balances the guessed CPU time against the guessed ports loses its lead at either end.
std::size_t safest_of(std::span<const TimedPlan> plans, const Machine& guess, const Problem& problem);

}  // namespace treefold::planner
