#include "runtime/executor/resolved.hpp"

#include <algorithm>

namespace treefold::runtime {

void ResolvedProgram::resolve(const PreparedProgram& prepared, Links& links, std::size_t count,
                              Bytes element) {
  using planner::Action;
  using planner::Buffer;
  // Past this, the time goes into moving the bytes.
  constexpr Bytes kLongestMessage = 64 << 10;
  const planner::Program& program = prepared.program;
  usable_ = false;
  moves_.clear();
  spare_at_ = prepared.workspace_bytes;
  if (threads_are_concurrent) return;  // it takes no locks
  if (count * element > kLongestMessage) return;
  if (planner::Segmentation(count, element, prepared.segment).segments() > 1) return;

  const auto range_of = [&](planner::Slice slice) {
    return planner::Segmentation::cut({0, count}, slice, program.parts);
  };
  // The output of a reduce-scatter is only this rank's block, and all blocks are equal here.
  const Bytes output_at =
      has_blocks(prepared.collective) ? range_of({links.rank(), links.rank() + 1}).first * element : 0;
  for (const planner::Step& step : program.steps) {
    const planner::ElementRange range = range_of(step.slice);
    if (range.count == 0 || step.action == Action::Post || step.action == Action::Finish) continue;
    const auto locate = [&](Buffer buffer) {
      Bytes offset = range.first * element;
      if (buffer == Buffer::Input) return Location{static_cast<std::uint32_t>(offset), kInput};
      if (!is_scratch(buffer)) return Location{static_cast<std::uint32_t>(offset - output_at), kOutput};
      const std::size_t index = scratch_index(buffer);
      const auto& [covers, place] = program.scratch[index];
      offset += prepared.scratch_offsets[index - place] +
                (place * range_of(covers).count - range_of(covers).first) * element;
      return Location{static_cast<std::uint32_t>(offset), kWorkspace};
    };
    Move move{.bytes = static_cast<std::uint32_t>(range.count * element * step.width),
              .count = static_cast<std::uint32_t>(range.count),
              .left = locate(step.left),
              .right = locate(step.right),
              .target = locate(step.target),
              .peer = step.peer,
              .action = step.action};
    if (step.action == Action::Receive) {
      move.action = Action::Copy;
      move.left = {0, kPiece};
      move.target = locate(program.steps[step.started].target);
    } else if (step.action == Action::Fold) {
      (step.left == program.steps[step.started].target ? move.left : move.right) = {0, kPiece};
    }
    if (step.action != Action::Copy && step.action != Action::Combine) {
      const MemoryLinks& memory = links.memory();
      move.channel = memory.channel(step.peer);
      if (move.channel == nullptr || move.bytes > move.channel->capacity()) return;
      if (step.audience != planner::Audience::One && move.bytes >= planner::kLeastSharedBytes) return;
      move.tag = step.action == Action::Send ? memory.tag_of(step.peer) : memory.tag();
    }
    moves_.push_back(move);
  }
  usable_ = fits_the_rings();
}

// Then a full ring holds some other call's piece, which the peer takes or sets aside whatever this rank does.
bool ResolvedProgram::fits_the_rings() const {
  return std::ranges::all_of(moves_, [&](const Move& move) {
    const auto same_ring = [&](const Move& other) {
      return other.channel == move.channel &&
             (other.action == planner::Action::Send) == (move.action == planner::Action::Send);
    };
    return move.channel == nullptr || std::ranges::count_if(moves_, same_ring) <= Ring::kDepth;
  });
}

}  // namespace treefold::runtime
