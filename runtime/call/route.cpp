#include "runtime/call/route.hpp"

#include "runtime/base/process.hpp"
#include "runtime/comm/transitions.hpp"
#include "runtime/mpi/validity.hpp"
#include "runtime/observe/report.hpp"

namespace treefold::runtime {
namespace {

// Pair types are staged for their padding. That is alike on all ranks, so it can go in bounded batches.
constexpr Bytes kBatchBytes = 1 << 20;

// Without the operator. Nothing for a call that stock MPI will reject.
std::optional<Operands> read_arguments(const Call& call, Rank rank, Rank ranks) {
  if (is_malformed(call, rank, ranks) || rejects_aliasing(call, rank)) return {};
  Operands operands{.count = has_blocks(call.collective) ? 0 : static_cast<std::size_t>(call.count)};
  for (Rank owner = 0; has_blocks(call.collective) && owner < ranks; ++owner) {
    const auto block = static_cast<std::size_t>(call.block(owner));
    operands.count += block;
    operands.largest_block = std::max(operands.largest_block, block);
  }
  if (operands.count == 0) return operands;
  const bool writes = call.writes_on(rank);
  operands.in_place = call.send == MPI_IN_PLACE || (writes && call.send == call.receive);
  // A null buffer is MPI_BOTTOM, which suits only a derived type.
  const bool null = call.send == nullptr || ((writes || operands.in_place) && call.receive == nullptr);
  if (null && (is_reduction(call.collective) ? is_predefined(call.op) : is_named(call.type))) return {};
  return operands;
}

Reason reason_for_no_operator(const Call& call) {
  return is_reduction(call.collective) && is_predefined(call.op) ? Reason::UnknownPair
                                                                 : Reason::InvalidArguments;
}

// Stock MPI rejects a bad call without waiting for the other ranks, so such a call must not begin an
// agreement.
std::optional<Reason> reason_to_stay_out(const Call& call) {
  if (const auto reason = reason_not_to_register(call.comm)) return reason;
  if (is_intercommunicator(call.comm)) return {};
  if (!read_arguments(call, rank_in(call.comm), size_of(call.comm))) return Reason::InvalidArguments;
  if (find_kernel(call.op, call.type).kernel != nullptr || !rejects_pair(call)) return {};
  return reason_for_no_operator(call);
}

// The ranks of a broadcast share only its length in bytes, and one whose type has gaps must pack it whole.
bool is_long_broadcast(const Call& call) {
  MPI_Count size = 0;
  return starts_at_root(call.collective) && PMPI_Type_size_x(call.type, &size) == MPI_SUCCESS &&
         static_cast<__int128_t>(size) * call.count > INT_MAX;
}

// A caller of the C API must not get the results of stock's wrong kernels while the ranks have yet to agree.
Declined decline(const Call& call, Reason reason) {
  if (reason != Reason::NotAgreed || call.caller_forwards || !is_predefined(call.op)) return {reason};
  const std::optional<Operator> op = Operator::of(call.op, call.type, MPI_COMM_NULL);
  return {reason, op && !op->stock_is_trusted()};
}

// A rank stages its own device buffers, so they change nothing that its peers see. MPI packs a derived type
// with gaps, wherever it lies.
void plan_staging(const Call& call, Rank rank, Operands& operands) {
  const Operator& op = operands.op;
  if (!own_settings().host_buffers && operands.count > 0 && !op.packed_by_mpi()) {
    if (call.reads_on(rank))
      operands.input_device = driver_owning(operands.in_place ? call.receive : call.send);
    if (call.writes_on(rank)) operands.output_device = driver_owning(call.receive);
  }
  operands.staged = !op.dense() || operands.input_device != nullptr || operands.output_device != nullptr;
  operands.batch = operands.count;
  if (op.predefined() && !op.dense() && !op.packed_by_mpi() && !has_blocks(call.collective))
    operands.batch = std::min(operands.batch, kBatchBytes / op.element());
}

std::variant<Admitted, Declined> admit(const Call& call, Session& session, bool is_agreeing) {
  std::optional<Operands> operands = read_arguments(call, session.rank(), session.size());
  if (!operands) return Declined{Reason::InvalidArguments};
  if (is_long_broadcast(call)) return Declined{Reason::LongBroadcast};
  const std::uint64_t declarations = declarations_version();
  MPI_Comm quiet = !is_agreeing             ? session.process_set()->comm()
                   : is_predefined(call.op) ? MPI_COMM_NULL
                                            : QuietComm().get();
  // The type of an empty broadcast may be anything, however large.
  const bool empty = starts_at_root(call.collective) && call.count == 0;
  const std::optional<Operator> op = empty ? Operator::on_bytes_of({}, quiet) : operator_of(call, quiet);
  if (!op) return Declined{reason_for_no_operator(call)};
  operands->op = *op;
  operands->op.find_direct_form();
  operands->count *= op->elements_per_item();
  plan_staging(call, session.rank(), *operands);
  return Admitted{&session, *operands, op->predefined() ? nullptr : session.declared_costs_of(call.op),
                  declarations};
}

}  // namespace

std::variant<Admitted, Declined> route(const Call& call, CallMode mode) {
  Communicator* communicator = recall(call.comm);
  if (communicator == nullptr || std::holds_alternative<Unagreed>(communicator->state)) {
    const std::optional<Reason> reason = reason_to_stay_out(call);
    if (reason == Reason::NoWorld) report_at_exit();
    if (reason) return Declined{*reason};
    communicator = &communicator_of(call.comm);
  }
  const std::variant<Session*, Reason> found = session_for(*communicator, call, mode);
  if (const auto* const reason = std::get_if<Reason>(&found)) return decline(call, *reason);
  Session& session = *std::get<Session*>(found);
  const bool is_agreeing = std::holds_alternative<Agreeing>(communicator->state);
  std::variant<Admitted, Declined> way = admit(call, session, is_agreeing);
  // Stock MPI needs a request at its start. A blocking call goes there from its turn.
  const auto* const admitted = std::get_if<Admitted>(&way);
  if (admitted == nullptr || is_agreeing || mode == CallMode::Blocking) return way;
  if (const auto reason = session.reason_for_stock(call.collective, admitted->operands))
    return Declined{*reason};
  return way;
}

}  // namespace treefold::runtime
