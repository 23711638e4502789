#pragma once

#include "runtime/session/session.hpp"

namespace treefold::runtime {

// Collective, between blocking calls: every rank ends with the greatest at each index. It is in no tally.
void agree_on_greatest(Session& session, std::span<double> values);

// Collective, for ranks that have just agreed on something and so are in step.
AgreementTimes time_agreement(Session& session);

}  // namespace treefold::runtime
