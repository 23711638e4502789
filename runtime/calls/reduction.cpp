#include "runtime/calls/reduction.hpp"

namespace treefold::runtime {

Reduction::Reduction(const Call& call, const Decision& decision, const ResolvedProgram* resolved)
    : decision_(decision),
      type_(call.type),
      input_(decision.arguments.in_place ? call.receive : call.send),
      has_input_(call.reads_on(decision.session->rank())),
      output_(call.receive),
      result_{0, call.writes_on(decision.session->rank()) ? decision.arguments.count : 0} {
  const bool scatters = has_blocks(call.collective);
  const Bytes blocks_at = whole_lines(Execution::workspace_bytes(*decision.choice->prepared, decision.op));
  const Bytes stage_at =
      blocks_at + (scatters ? whole_lines((decision.session->size() + 1) * sizeof(Bytes)) : 0);
  // In place, only the result's place may be written, and the input there is needed to the end.
  sets_result_aside_ = scatters && decision.arguments.in_place && !decision.staged;
  const std::size_t staged = decision.staged      ? decision.batch
                             : sets_result_aside_ ? call.block(decision.session->rank())
                                                  : 0;
  workspace_ = Workspace(stage_at + staged * decision.op.element());
  stage_ = workspace_.data() + stage_at;

  vectors_.input = decision.staged ? stage_ : static_cast<const std::byte*>(input_);
  vectors_.output = decision.staged || sets_result_aside_ ? stage_ : static_cast<std::byte*>(output_);
  if (scatters) cut_into_blocks(call, reinterpret_cast<std::size_t*>(workspace_.data() + blocks_at));
  if (resolved != nullptr) resolved_ = *resolved;
}

void Reduction::begin() {
  if (resolved_.usable_on(decision_.session->links())) {
    resolved_execution_.emplace(resolved_, decision_.op, decision_.session->links().spoilage(), vectors_,
                                workspace_.data());
  } else {
    resolved_execution_.reset();
    begin_batch(0);
  }
}

void Reduction::cut_into_blocks(const Call& call, std::size_t* blocks) {
  const Session& session = *decision_.session;
  blocks[0] = 0;
  for (Rank rank = 0; rank < session.size(); ++rank) blocks[rank + 1] = blocks[rank] + call.block(rank);
  result_ = {blocks[session.rank()], static_cast<std::size_t>(call.block(session.rank()))};
  if (!has_blocks(decision_.choice->prepared->collective)) return;
  vectors_.blocks = blocks;
  if (!decision_.staged) vectors_.output_first = result_.first;
}

void Reduction::begin_batch(std::size_t first) {
  const Operator& op = decision_.op;
  batch_ = {first, std::min(decision_.batch, decision_.arguments.count - first)};
  if (decision_.staged && has_input_) stage_input(batch_, stage_);
  vectors_.count = vectors_.blocks != nullptr ? decision_.arguments.largest_block : batch_.count;
  execution_.emplace(*decision_.choice->prepared, op, decision_.session->links(), vectors_,
                     workspace_.data());
}

bool Reduction::end_batch() {
  const Operator& op = decision_.op;
  if (result_.count > 0 && !decision_.session->links().spoilage().spoiled) {
    if (decision_.staged) {
      deliver(stage_ + result_.first * op.element(), {batch_.first, std::min(batch_.count, result_.count)});
    } else if (sets_result_aside_) {
      deliver(stage_, {0, result_.count});
    }
  }
  const std::size_t next = batch_.first + batch_.count;
  if (next == decision_.arguments.count) return true;
  begin_batch(next);
  return false;
}

void Reduction::stage_input(planner::ElementRange range, std::byte* packed) const {
  if (decision_.input_device == nullptr) return decision_.op.pack(input_, range, packed);
  const std::byte* const from = static_cast<const std::byte*>(input_) + range.first * decision_.op.element();
  copy_with(*decision_.input_device, packed, from, range.count);
}

void Reduction::deliver(const std::byte* packed, planner::ElementRange range) const {
  if (decision_.output_device == nullptr) return decision_.op.unpack(packed, range, output_);
  std::byte* const to = static_cast<std::byte*>(output_) + range.first * decision_.op.element();
  copy_with(*decision_.output_device, to, packed, range.count);
}

// An MPI library that takes device buffers can copy them too, and skips a pair type's padding.
void Reduction::copy_with(const GpuDriver& driver, std::byte* to, const std::byte* from,
                          std::size_t count) const {
  const Bytes element = decision_.op.element();
  if (decision_.op.dense() && driver.copy(to, from, count * element)) return;
  const Links& links = decision_.session->links();
  if (decision_.op.dense()) return links.copy_through_mpi(to, from, count * element, MPI_BYTE, 1);
  links.copy_through_mpi(to, from, count, type_, element);
}

int raise_spoilage(const Spoilage& spoilage, const Call& call, const Operator& op, Rank rank) {
  Spoilage own = spoilage;
  // Stock MPI may have called the operator on this rank too, and the program may count on its exception.
  const void* const input = call.send == MPI_IN_PLACE ? call.receive : call.send;
  if (!own.exception && call.writes_on(rank) && (op.packed_by_mpi() || driver_owning(input) == nullptr)) {
    const auto count = static_cast<std::size_t>(call.block(rank));
    const Bytes bytes = whole_lines(count * op.element());
    const Workspace memory(2 * bytes + op.spare_bytes(count));
    std::byte* const left = memory.data();
    std::byte* const right = left + bytes;
    for (std::byte* operand : {left, right}) op.pack(input, {0, count}, operand);
    own = {};
    op.combine(left, right, right, count, right + bytes, own);
  }
  if (own.exception) return may_throw_to_program([&]() -> int { std::rethrow_exception(own.exception); });
  return raise_error(call.comm, MPI_ERR_OP);
}

}  // namespace treefold::runtime
