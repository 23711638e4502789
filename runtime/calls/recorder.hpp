#pragma once

#include <functional>

#include "runtime/calls/decision.hpp"
#include "runtime/calls/workload.hpp"

namespace treefold::runtime {

// Readies the journal for the call, and says what it is entered as.
CallKind open_in_journal(const Call& call, const Decision& decision);

// Collective, for TREEFOLD_RECORD. Waits for all ranks, so as to tell lateness from the reduction's own
// time, then has `run` carry the call out, and returns its code.
using CallRunner = std::function<int(const Call&, const Decision&)>;
int run_and_record(Call call, Decision decision, const CallRunner& run);

// Counts the call and runs it, under TREEFOLD_RECORD if that is set.
template <class Run>
int run_observed(const Call& call, const Decision& decision, Run run) {
  decision.tally->add();
  const bool records = decision.session != nullptr && !decision.session->settings().record.empty();
  return records ? run_and_record(call, decision, run) : run(call, decision);
}

}  // namespace treefold::runtime
