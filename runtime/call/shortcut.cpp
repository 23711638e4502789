#include "runtime/call/shortcut.hpp"

#include "runtime/base/process.hpp"

namespace treefold::runtime {
namespace {

// None of the cases that the long way is there for.
bool has_plain_buffers(const Call& call, Rank rank) {
  if (call.send == nullptr) return false;
  if (!call.has_result_on(rank)) return call.send != MPI_IN_PLACE;
  return call.receive != nullptr && call.receive != MPI_IN_PLACE && call.receive != call.send;
}

}  // namespace

void leave_shortcut(const Call& call, bool blocking, Session& session, const Operands& operands,
                    std::shared_ptr<const Selection> selection, Entry* entry, std::uint64_t declarations) {
  const std::optional<PreparedProgram>& prepared = selection->prepared;
  if (operands.staged || (prepared && prepared->collective != call.collective)) return;
  if (session.table().owes_agreement && synchronises(call.collective)) return;
  if (has_blocks(call.collective) && (call.has_counts || operands.in_place)) return;
  if (session.observed() || !has_plain_buffers(call, session.rank()) || (entry != nullptr && entry->trial))
    return;
  Shortcut* const place = session.shortcuts().place_for(CallShape::of(call, blocking));
  if (place == nullptr) return;
  Shortcut& shortcut = *place;
  shortcut.entry = entry;
  shortcut.op = operands.op;
  shortcut.count = operands.count;
  shortcut.bytes = operands.bytes();
  shortcut.declarations = declarations;
  shortcut.send = &shortcut;  // no program's buffer
  if (prepared) {
    shortcut.workspace_bytes = Execution::workspace_bytes(*prepared, operands.op);
    shortcut.resolved.resolve(*prepared, session.links(), operands.count, operands.op.element());
  } else {
    shortcut.resolved = {};
  }
  // Only a resolved program knows the blocks.
  const bool usable =
      !prepared || !has_blocks(call.collective) || shortcut.resolved.usable_on(session.links());
  shortcut.selection = usable ? std::move(selection) : nullptr;
}

bool check_buffers(const Call& call, Shortcut& shortcut, Rank rank) {
  if (!has_plain_buffers(call, rank)) return false;
  const void* const input = call.send == MPI_IN_PLACE ? call.receive : call.send;
  const Bytes bytes = shortcut.bytes;
  if (!own_settings().host_buffers &&
      !are_on_host(input, call.has_result_on(rank) ? call.receive : input, bytes))
    return false;
  if (bytes <= kLongestTrustedBuffer)
    std::tie(shortcut.send, shortcut.receive) = std::pair(call.send, call.receive);
  return true;
}

}  // namespace treefold::runtime
