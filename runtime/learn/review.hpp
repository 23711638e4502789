#pragma once

#include "runtime/comm/session.hpp"

namespace treefold::runtime {

// A user's operator is timed in so many calls before a review.
inline constexpr std::int64_t kMeteredCalls = 8;

// Collective. The ranks agree on what their calls have taken, and spend a share of that on planning, racing
// stock MPI and measuring. `comm` is null in a non-blocking call, which leaves out what would block.
Async<> review(Session& session, MPI_Comm comm);

// Counts `time` against what learning may spend.
void charge(Session& session, Seconds time);
// What one agreement takes, once there has been a review.
Seconds agreement_time(Session& session);

}  // namespace treefold::runtime
