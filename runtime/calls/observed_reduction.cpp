#include "runtime/calls/observed_reduction.hpp"

#include "runtime/base/clock.hpp"
#include "runtime/calls/journal.hpp"
#include "runtime/calls/recorder.hpp"

namespace treefold::runtime {

ObservedReduction::ObservedReduction(const Call& call, const Decision& decision, CallMode mode)
    : session_(*decision.session),
      share_{.calls = session_.rank() == 0 ? 1 : 0,
             .largest = decision.arguments.count * decision.op.element()} {
  if (session_.settings().check && mode == CallMode::NonBlocking)
    comparison_.emplace(call, decision.op, session_);
  if (decision.way == Decision::Way::Planned) reduction_.emplace(call, decision);
  if (session_.settings().record.empty()) return;
  kind_ = open_in_journal(call, decision);
  if (reduction_) reduction_->time_operator_into(share_.combines);
}

void ObservedReduction::begin() {
  start_ = clock_now();
  share_.combines = {};
  running_ = false;
}

bool ObservedReduction::advance(Patience patience) {
  if (comparison_) {
    const std::optional<int> verdict = comparison_->verdict();
    if (!verdict) return false;
    comparison_.reset();
    if ((error_ = *verdict) != MPI_SUCCESS) return true;
  }
  if (reduction_) {
    if (!std::exchange(running_, true)) reduction_->begin();
    if (!reduction_->advance(patience)) return false;
    error_ = reduction_->error();
  }
  share_.time = (clock_now() - start_) / session_.size();
  if (kind_) add_to_journal(*kind_, share_);
  return true;
}

}  // namespace treefold::runtime
