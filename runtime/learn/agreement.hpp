#pragma once

#include "runtime/session/session.hpp"

namespace treefold::runtime {

// Collective, between blocking calls: every rank ends with the greatest at each index. It is in no tally.
void agree_on_greatest(Session& session, std::span<double> values);

}  // namespace treefold::runtime
