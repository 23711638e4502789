#pragma once

#include "planner/costs/profile.hpp"

// What `measure` and `tune` share.
namespace treefold::command {

// Collective. Rank 0 says how long it took, and warns of a job that measures badly.
planner::Profile measure_job();

}  // namespace treefold::command
