#include "runtime/call/repeated_call.hpp"

namespace treefold::runtime {

void leave_shortcut(const Call& call, CallMode mode, const Admitted& admitted,
                    std::shared_ptr<const Selection> selection, Entry* entry) {
  Session& session = *admitted.session;
  const Operands& operands = admitted.operands;
  if (session.table().owes_agreement && synchronises(call.collective)) return;
  if (session.observed() || (entry != nullptr && entry->trial) ||
      !has_plain_buffers(call, session.rank(), operands.op, operands.sizes.count))
    return;
  const Sizes sizes = Sizes::of(call, session.size());
  const CountRange counts = session.plan_cache().counts_like(operands);
  session.shortcuts().put(
      sizes,
      {.shape = CallShape::of(call, sizes.count, mode == CallMode::Blocking),
       .counts = counts,
       .blocks = CountRange::around(sizes.largest_block),
       .entry = entry,
       .row = selection->row,
       .setup = selection->prepared ? Reduction::Setup::of(call, operands, counts.most, *selection->prepared)
                                    : Reduction::Setup(),
       .operands = operands,
       .declarations = admitted.declarations,
       .declared_costs = admitted.declared_costs,
       .selection = std::move(selection)});
}

bool has_plain_buffers(const Call& call, Rank rank, const Operator& op, std::size_t count) {
  const bool uses_receive = call.send == MPI_IN_PLACE || call.has_result_on(rank);
  const bool has_own_output = call.has_receive_on(rank) && call.receive != nullptr &&
                              call.receive != MPI_IN_PLACE && call.receive != call.send;
  if (call.send == nullptr || (uses_receive && !has_own_output)) return false;
  const void* const input = call.send == MPI_IN_PLACE ? call.receive : call.send;
  return are_on_host(op.first_byte_in(input), op.first_byte_in(uses_receive ? call.receive : input),
                     count * op.element());
}

}  // namespace treefold::runtime
