#include "runtime/executor/execution.hpp"

namespace treefold::runtime {

using planner::Action;
using planner::Buffer;
using planner::ElementRange;
using planner::Step;

inline ElementRange Execution::range_of(planner::Slice slice, std::size_t segment) const {
  const ElementRange whole = segmentation_.segment(segment);
  if (vectors_.blocks == nullptr) return planner::Segmentation::cut(whole, slice, prepared_.program.parts);
  const std::size_t end = vectors_.blocks[slice.end];
  const std::size_t first = std::min(end, vectors_.blocks[slice.begin] + whole.first);
  return {first, std::min(whole.count, end - first)};
}

inline std::byte* Execution::address(Buffer buffer, Place place) const {
  const std::size_t first = place.range.first;
  if (buffer == Buffer::Input) return const_cast<std::byte*>(vectors_.input) + first * op_.element();
  if (buffer == Buffer::Output) return vectors_.output + (first - vectors_.output_first) * op_.element();
  const std::size_t index = planner::scratch_index(buffer);
  const std::size_t copy = place.segment == 0 ? 0 : place.segment % prepared_.program.scratch_copies;
  const auto& [covers, place_in_bundle] = prepared_.program.scratch[index];
  const ElementRange covered = range_of(covers, place.segment);
  return workspace_ + prepared_.scratch_offsets[index - place_in_bundle] + copy * prepared_.scratch_stride +
         (place_in_bundle * covered.count + first - covered.first) * op_.element();
}

inline Transfer& Execution::transfer(std::size_t step, std::size_t segment) const {
  const std::size_t copy = segment == 0 ? 0 : segment % prepared_.transfer_copies;
  return reinterpret_cast<Transfer*>(workspace_)[step * prepared_.transfer_copies + copy];
}

inline void Execution::combine(const std::byte* left, const std::byte* right, std::byte* out,
                               std::size_t count) const {
  op_.combine(left, right, out, count, workspace_ + prepared_.workspace_bytes, links_.spoilage());
}

inline bool Execution::fold(const Step& step, Place place, Patience patience) {
  Transfer& message = transfer(step.started, place.segment);
  const bool on_left = step.left == prepared_.program.steps[step.started].target;
  const std::byte* const with = address(on_left ? step.right : step.left, place);
  if (step.hands_over_to >= 0 && !room_) {
    room_ = links_.memory().room_for(step.hands_over_to, message.bytes);
    if (!room_) return false;
  }
  std::byte* const out = room_ && *room_ != nullptr ? *room_ : address(step.target, place);
  const auto fold_piece = [&](Bytes offset, const std::byte* piece, Bytes bytes) {
    const std::size_t count = bytes == message.bytes ? place.range.count : bytes / op_.element();
    combine(on_left ? piece : with + offset, on_left ? with + offset : piece, out + offset, count);
    folded_ = offset + bytes;
  };

  // A user's operator gets whole messages, since each call to it may be expensive.
  if (links_.shares_memory(step.peer) && (op_.predefined() || message.piece == message.bytes)) {
    if (folded_ < message.moved) fold_piece(folded_, message.data + folded_, message.moved - folded_);
    if (!links_.memory().pull(message, fold_piece)) return false;
  } else {
    if (!links_.received(message, step.peer, patience)) return false;
    fold_piece(0, message.data, message.bytes);
  }
  folded_ = 0;
  return true;
}

inline bool Execution::run(const Step& step, std::size_t index, std::size_t segment, Patience patience) {
  const Place place{range_of(step.slice, segment), segment};
  const Bytes bytes = place.range.count * op_.element() * step.width;
  if (bytes == 0) return true;
  switch (step.action) {
    case Action::Send: {
      const std::byte* const made = std::exchange(room_, {}).value_or(nullptr);
      links_.start_send(transfer(index, segment), step.peer,
                        {made != nullptr ? made : address(step.left, place), bytes}, op_.element(),
                        step.audience);
      return true;
    }
    case Action::Post:
      links_.post(transfer(index, segment), step.peer, {address(step.target, place), bytes}, op_.element());
      return true;
    case Action::Finish: return links_.sent(transfer(step.started, segment), step.peer, patience);
    case Action::Receive: return links_.received(transfer(step.started, segment), step.peer, patience);
    case Action::Fold: return fold(step, place, patience);
    case Action::Combine:
      combine(address(step.left, place), address(step.right, place), address(step.target, place),
              place.range.count);
      return true;
    case Action::Copy:
      if (!links_.spoilage().spoiled)
        copy_bytes(address(step.target, place), address(step.left, place), bytes);
      return true;
  }
  return true;
}

void Execution::unblock_peers() const {
  // A wait for room ends by itself, and landing would copy what the Folds to come can read where it lies.
  const Step& step = walker_.waiting();
  if (step.action != Action::Fold || step.hands_over_to < 0 || room_) links_.land_all(prepared_.peers);
}

bool Execution::stall() const {
  links_.push_sends();
  // The peer may be waiting in its own send to this rank.
  if (walker_.waiting().action == Action::Finish) unblock_peers();
  return false;
}

bool Execution::advance(Patience patience) {
  return walker_.advance([&](const Step& step, std::size_t index, std::size_t segment) {
    return run(step, index, segment, patience);
  }) || stall();
}

bool Execution::advance(Patience patience, std::vector<MeasuredStep>& trace) {
  constexpr Seconds kUnfinished = Seconds::max();
  return walker_.advance([&](const Step& step, std::size_t index, std::size_t segment) {
    const Bytes bytes = range_of(step.slice, segment).count * op_.element() * step.width;
    if (bytes == 0) return true;
    if (trace.empty() || trace.back().end != kUnfinished) {
      trace.push_back({step, index, segment, Seconds(PMPI_Wtime()), kUnfinished, bytes});
    }
    if (!run(step, index, segment, patience)) return false;
    trace.back().end = Seconds(PMPI_Wtime());
    return true;
  }) || stall();
}

}  // namespace treefold::runtime
