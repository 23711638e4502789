#pragma once

#include "runtime/calls/checking.hpp"
#include "runtime/calls/reduction.hpp"
#include "runtime/calls/workload.hpp"

namespace treefold::runtime {

// The work of a request under TREEFOLD_CHECK or TREEFOLD_RECORD, or of one that has nothing to reduce.
class ObservedReduction {
 public:
  ObservedReduction(const Call& call, const Decision& decision, CallMode mode);

  void begin();
  bool advance(Patience patience);
  [[nodiscard]] int error() const { return error_; }
  void unblock_peers() const {
    if (running_) reduction_->unblock_peers();
  }
  [[nodiscard]] Rank awaited() const {
    return running_ ? reduction_->awaited() : session_.rank() == 0 ? 1 : 0;
  }

 private:
  const Session& session_;
  std::optional<PendingComparison> comparison_;
  std::optional<Reduction> reduction_;
  std::optional<CallKind> kind_;  // in the journal
  CallSums share_;
  Seconds start_{};
  bool running_ = false;
  int error_ = MPI_SUCCESS;
};

}  // namespace treefold::runtime
