#pragma once

#include <mpi.h>

#include <functional>
#include <vector>

#include "planner/base/types.hpp"

namespace treefold::ways {

// Does its work so many times, and returns how long that took this rank.
using Contender = std::function<planner::Seconds(int times)>;

planner::Seconds time_of(const std::function<void()>& work);

// Collective. The contenders take turns in an odd number of rounds, which together last about `budget`.
// Returns the slowest rank's time for doing each one's work once. All are from one round: the one with the
// median ratio of the first contender's time to the last's.
std::vector<planner::Seconds> alternate(const std::vector<Contender>& contenders, planner::Seconds budget,
                                        MPI_Comm comm);

}  // namespace treefold::ways
