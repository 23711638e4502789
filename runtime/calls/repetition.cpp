#include "runtime/calls/repetition.hpp"

#include "runtime/session/process.hpp"

namespace treefold::runtime {
namespace {

// None of the cases that read_arguments() is there for.
bool has_plain_buffers(const Call& call, Rank rank) {
  if (call.send == nullptr) return false;
  if (!call.has_result_on(rank)) return call.send != MPI_IN_PLACE;
  return call.receive != nullptr && call.receive != MPI_IN_PLACE && call.receive != call.send;
}

void remember(const Call& call, const Decision& decision, std::uint64_t declarations) {
  if (!decision.choice || decision.staged) return;
  if (has_blocks(call.collective) && (call.has_counts || decision.arguments.in_place)) return;
  Session& session = *decision.session;
  if (session.observed() || !session.idle() || !has_plain_buffers(call, session.rank())) return;
  if (decision.record != nullptr && decision.record->trial) return;
  Shortcut* const place = session.shortcuts().place_for(shape_of(call));
  if (place == nullptr) return;
  Shortcut& shortcut = *place;
  shortcut.session = &session;
  shortcut.record = decision.record;
  shortcut.choice = decision.choice;
  shortcut.op = decision.op;
  shortcut.count = decision.arguments.count;
  shortcut.bytes = decision.arguments.count * decision.op.element();
  shortcut.declarations = declarations;
  shortcut.send = &shortcut;  // no program's buffer
  shortcut.host_buffers = own_settings().host_buffers;
  if (const auto& prepared = decision.choice->prepared) {
    shortcut.workspace_bytes = Execution::workspace_bytes(*prepared, decision.op);
    shortcut.resolved.resolve(*prepared, session.links(), decision.arguments.count, decision.op.element());
    // Only a resolved program knows the blocks.
    if (has_blocks(call.collective) && !shortcut.resolved.usable_on(session.links()))
      shortcut.choice = nullptr;
  }
}

}  // namespace

bool check_buffers(const Call& call, Shortcut& shortcut, Rank rank) {
  if (!has_plain_buffers(call, rank)) return false;
  const void* const input = call.send == MPI_IN_PLACE ? call.receive : call.send;
  const Bytes bytes = shortcut.bytes;
  if (!shortcut.host_buffers && !are_on_host(input, call.has_result_on(rank) ? call.receive : input, bytes))
    return false;
  if (bytes <= kLongestTrustedBuffer)
    std::tie(shortcut.send, shortcut.receive) = std::pair(call.send, call.receive);
  return true;
}

Decision decide_and_remember(const Call& call, CallMode mode) {
  const std::uint64_t declarations = declarations_version();
  Decision decision = decide(call, mode);
  remember(call, decision, declarations);
  return decision;
}

}  // namespace treefold::runtime
