#include "runtime/executor/reduction.hpp"

namespace treefold::runtime {

namespace {

// An allreduce that serves another collective works on a copy of the input, of which it holds a few segments
// at a time. They are cut as if it held them all, so the bits are the same.
std::size_t batch_for(const Call& call, const Operands& operands, const PreparedProgram& prepared) {
  constexpr Bytes kLongestCopy = 4 << 20;
  const Bytes element = operands.op.element();
  if (prepared.collective == call.collective || operands.batch * element <= kLongestCopy)
    return operands.batch;
  const std::size_t segment = planner::Segmentation(operands.count, element, prepared.segment).longest();
  return std::max<std::size_t>(kLongestCopy / element / segment, 1) * segment;
}

}  // namespace

std::optional<Operator> operator_of(const Call& call, MPI_Comm comm) {
  if (is_reduction(call.collective)) return Operator::of(call.op, call.type, comm);
  return Operator::on_bytes_of(has_data(call.collective) ? std::optional(call.type) : std::nullopt, comm);
}

Reduction::Reduction(const Call& call, const Operands& operands, const PreparedProgram& prepared,
                     Links& links)
    : operands_(operands),
      prepared_(prepared),
      links_(links),
      type_(call.type),
      input_(operands.in_place ? call.receive : call.send),
      has_input_(call.reads_on(links.rank())),
      staged_(operands.staged || prepared.collective != call.collective),
      // In place, only the result's place may be written, and the input there is needed to the end.
      sets_result_aside_(has_blocks(call.collective) && operands.in_place && !staged_),
      output_(call.receive),
      result_{0, call.writes_on(links.rank()) ? operands.count : 0},
      longest_batch_(batch_for(call, operands, prepared)) {
  const bool scatters = has_blocks(call.collective);
  const Bytes blocks_at = whole_lines(Execution::workspace_bytes(prepared, operands.op));
  const Bytes stage_at = blocks_at + (scatters ? whole_lines((links.size() + 1) * sizeof(Bytes)) : 0);
  const std::size_t staged = staged_ ? longest_batch_ : sets_result_aside_ ? call.block(links.rank()) : 0;
  workspace_ = Workspace(stage_at + staged * operands.op.element());
  stage_ = workspace_.data() + stage_at;

  vectors_.input = staged_ ? stage_ : static_cast<const std::byte*>(input_);
  vectors_.output = staged_ || sets_result_aside_ ? stage_ : static_cast<std::byte*>(output_);
  if (scatters) cut_into_blocks(call, reinterpret_cast<std::size_t*>(workspace_.data() + blocks_at));
}

void Reduction::resolve() {
  const bool equal_blocks =
      vectors_.blocks == nullptr || operands_.largest_block * links_.size() == operands_.count;
  if (!staged_ && !sets_result_aside_ && equal_blocks)
    resolved_.resolve(prepared_, links_, operands_.count, operands_.op.element());
}

void Reduction::begin(std::vector<MeasuredStep>* trace) {
  trace_ = trace;
  if (!resolved_.usable_on(links_)) {
    resolved_execution_.reset();
    return begin_batch(0);
  }
  resolved_execution_.emplace(resolved_, operands_.op, links_, vectors_, workspace_.data());
}

void Reduction::cut_into_blocks(const Call& call, std::size_t* blocks) {
  blocks[0] = 0;
  for (Rank rank = 0; rank < links_.size(); ++rank) blocks[rank + 1] = blocks[rank] + call.block(rank);
  result_ = {blocks[links_.rank()], static_cast<std::size_t>(call.block(links_.rank()))};
  if (!has_blocks(prepared_.collective)) {
    vectors_.whole = operands_.count;
    return;
  }
  vectors_.blocks = blocks;
  if (!staged_) vectors_.output_first = result_.first;
}

void Reduction::begin_batch(std::size_t first) {
  const Operator& op = operands_.op;
  batch_ = {first, std::min(longest_batch_, operands_.count - first)};
  if (staged_ && has_input_) stage_input(batch_, stage_);
  vectors_.count = vectors_.blocks != nullptr ? operands_.largest_block : batch_.count;
  execution_.emplace(prepared_, op, links_, vectors_, workspace_.data());
}

bool Reduction::end_batch() {
  const Operator& op = operands_.op;
  const std::size_t next = batch_.first + batch_.count;
  // In place, this overwrites only input that has been staged.
  const std::size_t first = std::max(batch_.first, result_.first);
  const std::size_t end = std::min(next, result_.first + result_.count);
  if (first < end && !links_.spoilage().spoiled) {
    if (staged_) {
      deliver(stage_ + (first - batch_.first) * op.element(), {first - result_.first, end - first});
    } else if (sets_result_aside_) {
      deliver(stage_, {0, result_.count});
    }
  }
  if (next == operands_.count) return true;
  begin_batch(next);
  return false;
}

void Reduction::stage_input(planner::ElementRange range, std::byte* packed) const {
  if (operands_.input_device == nullptr) return operands_.op.pack(input_, range, packed);
  const std::byte* const from = static_cast<const std::byte*>(input_) + range.first * operands_.op.element();
  copy_with(*operands_.input_device, packed, from, range.count);
}

void Reduction::deliver(const std::byte* packed, planner::ElementRange range) const {
  if (operands_.output_device == nullptr) return operands_.op.unpack(packed, range, output_);
  std::byte* const to = static_cast<std::byte*>(output_) + range.first * operands_.op.element();
  copy_with(*operands_.output_device, to, packed, range.count);
}

// An MPI library that takes device buffers can copy them too, and skips a pair type's padding.
void Reduction::copy_with(const GpuDriver& driver, std::byte* to, const std::byte* from,
                          std::size_t count) const {
  const Bytes element = operands_.op.element();
  if (operands_.op.dense() && driver.copy(to, from, count * element)) return;
  if (operands_.op.dense()) return links_.copy_through_mpi(to, from, count * element, MPI_BYTE, 1);
  links_.copy_through_mpi(to, from, count, type_, element);
}

}  // namespace treefold::runtime
