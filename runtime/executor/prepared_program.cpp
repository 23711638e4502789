#include "runtime/executor/prepared_program.hpp"

#include <map>

#include "planner/algorithms/expand.hpp"
#include "runtime/transport/transfer.hpp"

namespace treefold::runtime {

using planner::Action;

PreparedProgram::PreparedProgram(const planner::Plan& plan, const planner::Role& role, Bytes element,
                                 std::size_t most)
    : collective(plan.collective),
      segment(plan.segment),
      longest(segment == 0 ? most : std::clamp<std::size_t>(segment / element, 1, most)),
      program(planner::expand(plan, role)) {
  for (const planner::Step& step : program.steps) {
    is_whole = is_whole && step.slice == planner::Slice{0, program.parts} && step.width == 1;
    if (step.started < 0) continue;
    peers.push_back(step.peer);
    const auto in_flight = static_cast<std::size_t>(step.lag - program.steps[step.started].lag) + 1;
    transfer_copies = std::max(transfer_copies, in_flight);
  }
  const Bytes transfers = whole_lines(peers.size() * transfer_copies * sizeof(Transfer));
  std::sort(peers.begin(), peers.end());
  peers.erase(std::unique(peers.begin(), peers.end()), peers.end());
  for (const auto& [slice, place] : program.scratch) {
    is_whole = is_whole && slice == planner::Slice{0, program.parts} && place == 0;
    scratch_offsets.push_back(transfers + scratch_stride);
    scratch_stride += room_for(slice, element);
  }
  workspace_bytes = transfers + scratch_stride * program.scratch_copies;
  make_moves(element, role.in_place);
  find_readers();
  send_before_posting();
  find_waits();
}

Bytes PreparedProgram::room_for(planner::Slice slice, Bytes element) const {
  const std::int64_t parts = has_blocks(collective) ? 1 : program.parts;
  const auto elements = (static_cast<__uint128_t>(longest) * (slice.end - slice.begin) + parts - 1) / parts;
  return whole_lines(static_cast<std::size_t>(elements) * element);
}

void PreparedProgram::make_moves(Bytes element, bool in_place) {
  const auto locate = [&](planner::Buffer buffer) {
    if (is_scratch(buffer)) return Location{scratch_offsets[scratch_index(buffer)]};
    return Location{0, buffer == planner::Buffer::Input ? Location::kInput : Location::kOutput};
  };
  std::int32_t transfers = 0;
  Bytes last_sent_at = 0;
  bool output_in_use = in_place;
  moves.reserve(program.steps.size());
  for (const planner::Step& step : program.steps) {
    Move move{step, locate(step.left), locate(step.right), locate(step.target),
              static_cast<std::int32_t>(moves.size())};
    if (step.started >= 0) {
      Move& start = moves[step.started];
      start.awaited_at = move.index;
      std::tie(move.transfer, move.packed_at) = std::pair(start.transfer, start.packed_at);
      move.folds_on_left = step.left == start.target;
      start.may_land_in_output =
          step.action == Action::Fold && step.target == planner::Buffer::Output && !output_in_use;
    } else if (step.action == Action::Send || step.action == Action::Post) {
      const bool sends = step.action == Action::Send;
      move.transfer = std::exchange(transfers, transfers + static_cast<std::int32_t>(transfer_copies));
      move.packed_at = step.audience == planner::Audience::Further ? last_sent_at : packed_stride;
      if (step.audience != planner::Audience::Further && !is_scratch(sends ? step.left : step.target))
        packed_stride += room_for(step.slice, element);
      if (sends) last_sent_at = move.packed_at;
    }
    output_in_use = output_in_use || step.target == planner::Buffer::Output;
    moves.push_back(move);
  }
}

void PreparedProgram::find_readers() {
  std::map<planner::Round, std::vector<Move*>> rounds;
  for (Move& move : moves) {
    if (move.action == Action::Send) rounds[move.round].push_back(&move);
  }
  for (const auto& [round, sends] : rounds) {
    std::vector<Rank> ranks;
    for (const Move* send : sends) {
      if (send != sends.front() && send->audience != planner::Audience::Further) break;
      if (std::ranges::count(ranks, send->peer) == 0) ranks.push_back(send->peer);
    }
    if (ranks.size() < sends.size()) continue;
    for (Move* send : sends) send->readers = static_cast<std::int32_t>(readers.size());
    readers.push_back(std::move(ranks));
  }
}

// A peer waits for the sends, while nothing can arrive here before this rank next looks.
void PreparedProgram::send_before_posting() {
  for (std::size_t next = 1; platform::kSendsAreEager && next < moves.size(); ++next) {
    for (std::size_t at = next; at > 0 && moves[at].action == Action::Send &&
                                moves[at - 1].action == Action::Post && moves[at - 1].lag == moves[at].lag;
         --at)
      std::swap(moves[at], moves[at - 1]);
  }
}

void PreparedProgram::find_waits() {
  for (std::size_t next = moves.size(); next-- > 1;) {
    if (moves[next].action == Action::Post || moves[next].action == Action::Finish)
      moves[next - 1].to_next_work += moves[next].to_next_work;
  }
  for (auto start = moves.begin(); start != moves.end(); ++start) {
    if (start->action != Action::Send && start->action != Action::Post) continue;
    start->is_awaited_next = start + 1 == moves.begin() + start->awaited_at;
  }
}

}  // namespace treefold::runtime
