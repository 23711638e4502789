#include "runtime/executor/reduction.hpp"

namespace treefold::runtime {

Reduction::Setup Reduction::Setup::of(const Call& call, const Operands& operands, std::size_t most,
                                      const PreparedProgram& prepared) {
  const Operator& op = operands.op;
  const bool has_gaps = op.map() != nullptr && !Staging::copies_input(call, operands, prepared);
  const bool is_staged = Staging::is_needed(call, operands, most, prepared);
  return {.prepared = &prepared,
          .execution_bytes = whole_lines(Execution::workspace_bytes(prepared, op, has_gaps)),
          .is_staged = is_staged,
          .is_whole = !is_staged && prepared.is_whole &&
                      planner::Segmentation(most, op.element(), prepared.segment).segments() == 1};
}

Bytes Reduction::prepare_staging() {
  return (new (&staging_) Staging(call_, operands_, sizes_, *setup_.prepared, links_))->memory_bytes();
}

void Reduction::begin_any(std::vector<MeasuredStep>* trace) {
  trace_ = trace;
  const Vectors vectors =
      setup_.is_staged ? staging_.begin(workspace_.data() + setup_.execution_bytes)
                       : Vectors{.input = input(),
                                 .output = static_cast<std::byte*>(call_.receive),
                                 .map = operands_.op.map(),
                                 .count = sizes_.largest_block > 0 ? sizes_.largest_block : sizes_.count,
                                 .output_first = sizes_.largest_block * links_.rank()};
  new (&execution_) Execution(*setup_.prepared, operands_.op, links_, vectors, workspace_.data(), trace);
}

bool Reduction::begin_next_batch() {
  const std::optional<Vectors> next = staging_.next();
  if (next)
    new (&execution_) Execution(*setup_.prepared, operands_.op, links_, *next, workspace_.data(), trace_);
  return next.has_value();
}

}  // namespace treefold::runtime
