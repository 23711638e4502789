#pragma once

#include "runtime/comm/session.hpp"

// Timing an entry's plan against stock MPI on the side, with zeros for data.
namespace treefold::runtime {

// About what a race takes, from what one of the calls and one agreement take.
Seconds price_of_race(const PlanKey& key, Seconds call, Seconds agreement);

bool is_raceable(const Session& session, const PlanKey& key, bool has_memory);

// Collective, within a blocking call on `comm`. Tells the report its laps, and returns stock MPI's time over
// the plan's in the median lap.
Async<double> race_stock(Session& session, Entry& entry, MPI_Comm comm);

}  // namespace treefold::runtime
