#pragma once

#include "runtime/session/session.hpp"

namespace treefold::runtime {

// Lines up the plans that are predicted to be fastest on the machine as it is now known, if they are not the
// one in use. `t_c` is one call of a user's operator on `combined_bytes`, or 0 if that is unknown.
void find_challengers(Session& session, CallRecord& record, Seconds t_c, double combined_bytes,
                      Seconds spare);

// Ends the trial of the first.
void settle_trial(Session& session, CallRecord& record, bool faster);

}  // namespace treefold::runtime
