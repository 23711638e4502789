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
  transport_ = links.transport();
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
    const bool over_mpi =
        step.action != Action::Copy && step.action != Action::Combine && !links.shares_memory(step.peer);
    const bool is_idle = !over_mpi && (step.action == Action::Post || step.action == Action::Finish);
    if (range.count == 0 || is_idle) continue;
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
    if (over_mpi) {
      move.transfer =
          step.started >= 0 ? step.started : static_cast<std::int32_t>(&step - program.steps.data());
    } else if (step.action == Action::Receive) {
      move.action = Action::Copy;
      move.left = {0, kPiece};
      move.target = locate(program.steps[step.started].target);
    } else if (step.action == Action::Fold) {
      (step.left == program.steps[step.started].target ? move.left : move.right) = {0, kPiece};
    }
    if (!over_mpi && step.action != Action::Copy && step.action != Action::Combine) {
      const MemoryLinks& memory = links.memory();
      move.channel = memory.channel(step.peer);
      if (move.bytes > move.channel->capacity()) return;
      if (step.audience != planner::Audience::One && move.bytes >= planner::kLeastSharedBytes) return;
      move.tag = step.action == Action::Send ? memory.tag_of(step.peer) : memory.tag();
    }
    moves_.push_back(move);
  }
  if (platform::kSendsAreEager) send_before_posting();
  post_in_last_receives();
  find_exchanges(links);
  usable_ = fits_the_rings();
}

// A peer waits for the sends, while nothing can arrive here before this rank next looks.
void ResolvedProgram::send_before_posting() {
  for (std::size_t next = 1; next < moves_.size(); ++next) {
    if (moves_[next].action != planner::Action::Send) continue;
    for (std::size_t at = next; at > 0 && moves_[at - 1].action == planner::Action::Post; --at)
      std::swap(moves_[at], moves_[at - 1]);
  }
}

// A receive that is waited for as soon as it is posted can be MPI's blocking one, which needs no request.
void ResolvedProgram::post_in_last_receives() {
  for (auto post = moves_.begin(); post != moves_.end() && post + 1 != moves_.end(); ++post) {
    if (post->action != planner::Action::Post || post[1].transfer != post->transfer ||
        post[1].bytes != post->bytes)
      continue;
    post[1].posts = true;
    post[1].landing = post->target;
    post = moves_.erase(post);
  }
}

// A send and a receive that end before anything else starts can be one MPI_Sendrecv, which needs no request.
void ResolvedProgram::find_exchanges(const Links& links) {
  using planner::Action;
  const auto is_one_message = [&](const Move& move) {
    return move.transfer >= 0 && links.is_one_message(move.peer, move.bytes);
  };
  for (std::span rest(moves_); rest.size() >= 3; rest = rest.subspan(1)) {
    Move& send = rest[0];
    const Move& post = rest[1];
    if (send.action != Action::Send || !is_one_message(send) || !is_one_message(post) ||
        rest[2].action != Action::Finish || rest[2].transfer != send.transfer)
      continue;
    const bool is_awaited_next = post.action == Action::Post && rest.size() > 3 &&
                                 rest[3].transfer == post.transfer && rest[3].bytes == post.bytes;
    send.completes = post.posts ? 2 : is_awaited_next ? 3 : 0;
    send.landing = post.posts ? post.landing : post.target;
  }
}

bool ResolvedExecution::run_locked(const Move& move) {
  const std::unique_lock lock(
      move.action == planner::Action::Send ? links_.memory().sending() : move.channel->receiving,
      std::try_to_lock);
  return lock && run_in_memory(move);
}

void ResolvedExecution::exchange(const Move& send) {
  const std::span moves(&send, 1 + send.completes);
  links_.exchange(send.peer, {at(send.left), send.bytes}, moves[1].peer, {at(send.landing), moves[1].bytes});
  if (const Move& last = moves[1].posts ? moves[1] : moves.back(); last.action == planner::Action::Fold)
    op_.combine(at(last.left), at(last.right), at(last.target), last.count, spare_, spoilage_);
  done_until_ = moves.data() + moves.size();
}

bool ResolvedExecution::run_over_mpi(const Move& move, Patience patience) {
  using planner::Action;
  // Only a user's operator can spoil a call.
  if (move.completes > 0 && patience == Patience::Block && op_.predefined()) {
    exchange(move);
    return true;
  }
  Transfer& transfer = reinterpret_cast<Transfer*>(bases_[ResolvedProgram::kWorkspace])[move.transfer];
  switch (move.action) {
    case Action::Send:
      links_.start_send(transfer, move.peer, {at(move.left), move.bytes}, op_.element());
      return true;
    case Action::Post:
      links_.post(transfer, move.peer, {at(move.target), move.bytes}, op_.element());
      return true;
    case Action::Finish: return links_.sent(transfer, move.peer, patience);
    default: break;
  }
  const std::span landing(at(move.landing), move.bytes);
  if (!move.posts || posted_ || patience == Patience::Poll || !links_.receive_at_once(move.peer, landing)) {
    if (move.posts && !std::exchange(posted_, true)) links_.post(transfer, move.peer, landing, op_.element());
    if (!links_.received(transfer, move.peer, patience)) return false;
    posted_ = false;
  }
  if (move.action == Action::Fold)
    op_.combine(at(move.left), at(move.right), at(move.target), move.count, spare_, spoilage_);
  return true;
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
