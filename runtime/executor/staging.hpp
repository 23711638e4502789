#pragma once

#include "runtime/executor/execution.hpp"
#include "runtime/executor/operands.hpp"

namespace treefold::runtime {

// Gives an Execution its vectors where the program's buffers will not do as they are: they need a packed
// copy, come in batches, or have blocks of different lengths.
class Staging {
 public:
  static bool copies_input(const Call& call, const Operands& operands, const PreparedProgram& prepared) {
    return operands.staged || prepared.collective != call.collective;
  }
  // For some call of up to `most` elements.
  static bool is_needed(const Call& call, const Operands& operands, std::size_t most,
                        const PreparedProgram& prepared) {
    return copies_input(call, operands, prepared) || most > operands.longest_batch ||
           (has_blocks(call.collective) && (operands.in_place || call.has_counts));
  }

  Staging(const Call& call, const Operands& operands, Sizes sizes, const PreparedProgram& prepared,
          Links& links);

  [[nodiscard]] Bytes memory_bytes() const { return blocks_bytes_ + copied_ * operands_.op.element(); }

  // The first batch.
  Vectors begin(std::byte* memory);
  // Delivers the result of a batch, and returns the next if there is one.
  std::optional<Vectors> next();

 private:
  Vectors begin_batch(std::size_t first);
  void copy_in(planner::ElementRange range) const;
  void deliver(const std::byte* packed, planner::ElementRange range) const;
  void copy_with(const GpuDriver& driver, std::byte* to, const std::byte* from, std::size_t count) const;

  const Call& call_;
  const Operands& operands_;
  Sizes sizes_;
  Links& links_;
  bool plan_has_blocks_;
  bool copies_input_;
  std::byte* input_;
  std::byte* output_;
  std::size_t longest_batch_;
  std::size_t copied_ = 0;  // the elements that the copy holds
  Bytes blocks_bytes_ = 0;
  std::byte* copy_ = nullptr;
  std::size_t* blocks_ = nullptr;
  planner::ElementRange result_;  // the elements of the whole vector that this rank gets
  planner::ElementRange batch_;
};

}  // namespace treefold::runtime
