#pragma once

#include "runtime/calls/decision.hpp"
#include "runtime/executor/workspace.hpp"

namespace treefold::runtime {

// A planned call with its memory, which can run any number of times. It takes the program's buffers to the
// packed vectors that the executor works on, and the result back.
class Reduction {
 public:
  // `resolved`, if given, is for this very call.
  Reduction(const Call& call, const Decision& decision, const ResolvedProgram* resolved = nullptr);
  Reduction(const Reduction&) = delete;
  Reduction& operator=(const Reduction&) = delete;

  void begin();
  // True when the result is in place.
  bool advance(Patience patience) {
    if (!run(patience)) return false;
    spoilage_ = decision_.session->links().take_spoilage();
    return true;
  }
  [[nodiscard]] const Spoilage& spoilage() const { return spoilage_; }
  [[nodiscard]] int error() const { return spoilage_.spoiled ? MPI_ERR_OP : MPI_SUCCESS; }
  void unblock_peers() const {
    resolved_execution_ ? resolved_execution_->unblock_peers() : execution_->unblock_peers();
  }
  [[nodiscard]] Rank awaited() const {
    return resolved_execution_ ? resolved_execution_->awaited() : execution_->awaited();
  }

  void trace_into(std::vector<MeasuredStep>* trace) { trace_ = trace; }
  void time_operator_into(CombineMeter& meter) { decision_.op.time_into(&meter); }

 private:
  bool run(Patience patience) {
    if (resolved_execution_) return resolved_execution_->advance(patience);
    while (trace_ != nullptr ? execution_->advance(patience, *trace_) : execution_->advance(patience)) {
      if (end_batch()) return true;
    }
    return false;
  }
  void cut_into_blocks(const Call& call, std::size_t* blocks);
  void begin_batch(std::size_t first);
  bool end_batch();
  void stage_input(planner::ElementRange range, std::byte* packed) const;
  void deliver(const std::byte* packed, planner::ElementRange range) const;
  void copy_with(const GpuDriver& driver, std::byte* to, const std::byte* from, std::size_t count) const;

  Decision decision_;
  MPI_Datatype type_;
  const void* input_;
  bool has_input_;
  void* output_;                  // the program's
  planner::ElementRange result_;  // the elements of the whole vector that this rank gets
  Workspace workspace_;
  std::byte* stage_ = nullptr;
  bool sets_result_aside_ = false;
  Spoilage spoilage_;
  Vectors vectors_;
  planner::ElementRange batch_;
  std::optional<Execution> execution_;
  ResolvedProgram resolved_;
  std::optional<ResolvedExecution> resolved_execution_;
  std::vector<MeasuredStep>* trace_ = nullptr;
};

// Ends a blocking call in which the operator threw on some rank: with an exception, or else with MPI_ERR_OP.
int raise_spoilage(const Spoilage& spoilage, const Call& call, const Operator& op, Rank rank);

}  // namespace treefold::runtime
