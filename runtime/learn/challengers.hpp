#pragma once

#include "runtime/comm/session.hpp"

namespace treefold::runtime {

// Whether learning may hand these calls to stock MPI. A request cannot wait for its turn to find that out.
inline bool may_go_to_stock(const PlanKey& key, const Settings& settings) {
  return key.blocking && key.stock_is_right && !key.prescribed &&
         (key.order_free || settings.reproducible == Reproducible::No);
}

// Lines up the plans that are predicted to be fastest on the machine as it is now known, if they are not the
// one in use. `t_c` is one call of a user's operator on `combined_bytes`, or 0 if that is unknown.
void find_challengers(Session& session, Entry& entry, Seconds t_c, double combined_bytes, Seconds spare);

// Ends the trial of the first.
void settle_trial(Session& session, Entry& entry, bool faster);

}  // namespace treefold::runtime
