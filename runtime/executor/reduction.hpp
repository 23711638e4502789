#pragma once

#include "runtime/executor/resolved.hpp"
#include "runtime/executor/workspace.hpp"
#include "runtime/mpi/call.hpp"
#include "runtime/transport/gpu_drivers.hpp"

namespace treefold::runtime {

// What a call's arguments amount to on this rank.
struct Operands {
  Operator op;
  std::size_t count = 0;          // of the whole input
  std::size_t largest_block = 0;  // of a reduce-scatter
  std::size_t batch = 0;          // the elements that are staged at a time
  bool in_place = false;
  bool staged = false;                      // the program works in place on a packed copy
  const GpuDriver* input_device = nullptr;  // null: the buffer is in host memory
  const GpuDriver* output_device = nullptr;

  [[nodiscard]] Bytes bytes() const { return count * op.element(); }
};

// Nothing for a pair that only stock MPI can take, or reject. Errors on `comm` must return.
std::optional<Operator> operator_of(const Call& call, MPI_Comm comm);

// A planned call with its memory, which can run any number of times. It takes the program's buffers to the
// packed vectors that the executor works on, and the result back.
class Reduction {
 public:
  Reduction(const Call& call, const Operands& operands, const PreparedProgram& prepared, Links& links);
  Reduction(const Reduction&) = delete;
  Reduction& operator=(const Reduction&) = delete;

  // For one that will run often.
  void resolve();
  // Its steps are appended to `trace`, if there is one.
  void begin(std::vector<MeasuredStep>* trace = nullptr);
  // True when the result is in place.
  bool advance(Patience patience) {
    if (resolved_execution_) return resolved_execution_->advance(patience);
    while (trace_ != nullptr ? execution_->advance(patience, *trace_) : execution_->advance(patience)) {
      if (end_batch()) return true;
    }
    return false;
  }
  void unblock_peers() const {
    resolved_execution_ ? resolved_execution_->unblock_peers() : execution_->unblock_peers();
  }
  [[nodiscard]] Rank awaited() const {
    return resolved_execution_ ? resolved_execution_->awaited() : execution_->awaited();
  }

 private:
  void cut_into_blocks(const Call& call, std::size_t* blocks);
  void begin_batch(std::size_t first);
  bool end_batch();
  void stage_input(planner::ElementRange range, std::byte* packed) const;
  void deliver(const std::byte* packed, planner::ElementRange range) const;
  void copy_with(const GpuDriver& driver, std::byte* to, const std::byte* from, std::size_t count) const;

  const Operands& operands_;
  const PreparedProgram& prepared_;
  Links& links_;
  MPI_Datatype type_;
  const void* input_;
  bool has_input_;
  bool staged_;
  bool sets_result_aside_;
  void* output_;                  // the program's
  planner::ElementRange result_;  // the elements of the whole vector that this rank gets
  std::size_t longest_batch_;
  Workspace workspace_;
  std::byte* stage_ = nullptr;
  Vectors vectors_;
  planner::ElementRange batch_;
  std::optional<Execution> execution_;
  ResolvedProgram resolved_;
  std::optional<ResolvedExecution> resolved_execution_;
  std::vector<MeasuredStep>* trace_ = nullptr;
};

}  // namespace treefold::runtime
