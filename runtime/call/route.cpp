#include "runtime/call/route.hpp"

#include "runtime/comm/admission.hpp"
#include "runtime/comm/agreement.hpp"
#include "runtime/loader/fortran_bindings.hpp"
#include "runtime/mpi/validity.hpp"
#include "runtime/observe/report.hpp"

namespace treefold::runtime {
namespace {

// A pair type with padding needs room for packed messages. That is alike on all ranks, so it can go in
// bounded batches.
constexpr Bytes kBatchBytes = 1 << 20;

// About what it takes to copy a piece in shared memory.
constexpr Seconds kCallWorthAvoiding = std::chrono::microseconds(2);

// Without the operator. Nothing for a call that stock MPI will reject.
std::optional<Operands> read_arguments(const Call& call, Rank rank, Rank ranks) {
  if (is_malformed(call, rank, ranks) || rejects_aliasing(call, rank)) return {};
  Operands operands{.sizes = Sizes::of(call, ranks)};
  if (operands.sizes.count == 0) return operands;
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
  if (const auto reason = reason_not_to_enter(call.comm)) return reason;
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

// A caller of the C API must not get the results of stock's wrong kernels in a request that must go there.
Declined decline(const Call& call, Reason reason) {
  if ((reason != Reason::NotAgreed && reason != Reason::NoProgress) || call.caller_forwards ||
      !is_predefined(call.op))
    return {reason};
  const std::optional<Operator> op = Operator::of(call.op, call.type, MPI_COMM_NULL);
  return {.reason = reason, .with_own_kernel = op && !op->stock_is_trusted()};
}

// A rank stages its own buffers, so they change nothing that its peers see. MPI packs a derived type with
// gaps if it lies on a device or at absolute addresses, or has no map.
void plan_staging(const Call& call, Rank rank, Operands& operands) {
  const Operator& op = operands.op;
  if (operands.sizes.count == 0) return;
  const void* const input = operands.in_place ? call.receive : call.send;
  const GpuDriver* const reads = call.reads_on(rank) ? driver_owning(op.first_byte_in(input)) : nullptr;
  const GpuDriver* const writes =
      call.writes_on(rank) ? driver_owning(op.first_byte_in(call.receive)) : nullptr;
  const bool at_bottom = input == MPI_BOTTOM || (call.writes_on(rank) && call.receive == MPI_BOTTOM);
  const bool sets_result_aside = operands.in_place && has_blocks(call.collective);
  operands.staged = reads != nullptr || writes != nullptr ||
                    (!op.dense() && (op.map() == nullptr || at_bottom || sets_result_aside));
  if (op.dense() || op.padded())
    std::tie(operands.input_device, operands.output_device) = std::pair(reads, writes);
  if (op.padded() && !has_blocks(call.collective)) operands.longest_batch = kBatchBytes / op.element();
}

// Open MPI 5's bindings note the array of counts in the request, which they take for one of the library's
// own.
bool may_come_from_fortran(const Call& call) {
  return call.has_counts && call.caller_forwards && mpi_traits().is_open_mpi_5 &&
         (process_set_from_init()->bootstrap().has_fortran || loader::are_fortran_bindings_loaded());
}

std::optional<Reason> reason_not_to_plan(Collective collective, const Operands& operands, Session& session) {
  if (session.settings().disable) return Reason::Disabled;  // it has come this far to be recorded
  if (operands.bytes() == 0) return {};
  if (const planner::PlanRule* const rule = session.plan_cache().rule_for(collective, operands))
    return rule->plan ? std::nullopt : std::optional(Reason::SavedPlan);
  // Switches reduce to one rank or to all, and with MPI's own operators.
  const PlanCache::Sources& sources = session.plan_cache().sources();
  const bool offloaded = sources.offload && (reaches_all(collective) || has_root(collective)) &&
                         operands.op.predefined() && session.plan_cache().allows_stock(operands.op);
  return offloaded && sources.constraints.algorithm.empty() ? std::optional(Reason::Offload) : std::nullopt;
}

std::variant<Admitted, Declined> route_in(Session& session, const Call& call, CallMode mode) {
  const bool blocking = mode == CallMode::Blocking;
  if (call.caller_forwards && !session.settings().collectives.has(call.collective, mode))
    return Declined{Reason::NotListed};
  std::optional<Operands> operands = read_arguments(call, session.rank(), session.size());
  if (!operands) return Declined{Reason::InvalidArguments};
  if (is_long_broadcast(call)) return Declined{Reason::LongBroadcast, &session};
  const std::uint64_t declarations = declarations_version();
  MPI_Comm quiet = session.process_set()->comm();
  // The type of an empty broadcast may be anything, however large.
  const bool empty = starts_at_root(call.collective) && call.count == 0;
  const std::optional<Operator> op = empty ? Operator::on_bytes_of({}, quiet) : operator_of(call, quiet);
  if (!op) return Declined{reason_for_no_operator(call), &session};
  operands->op = *op;
  operands->op.find_direct_form();
  operands->sizes.count *= op->elements_per_item();
  plan_staging(call, session.rank(), *operands);

  if (!blocking && !session.process_set()->advances_unaided()) return decline(call, Reason::NoProgress);
  if (!blocking && may_come_from_fortran(call)) return Declined{Reason::FortranRequest};
  if (!blocking && session.settings().progress_thread) start_progress_thread();

  const std::optional<Reason> on_stock = reason_not_to_plan(call.collective, *operands, session);
  if (on_stock && !blocking) return Declined{*on_stock};  // stock MPI needs a request at its start
  const auto costs = op->predefined() ? nullptr : session.declared_costs_of(call.op);
  if (costs && costs->by_rank[session.rank()].per_call > kCallWorthAvoiding)
    operands->op.ask_for_whole_messages();
  return Admitted{&session, *operands, costs, declarations, on_stock};
}

}  // namespace

std::variant<Admitted, Declined> route(const Call& call, CallMode mode) {
  if (call.caller_forwards && drop_in_refusal) {
    if (drop_in_refusal == Reason::NoWorld) report_at_exit();
    return Declined{*drop_in_refusal};
  }
  Communicator* communicator = recall(call.comm);
  if (communicator == nullptr || std::holds_alternative<Unagreed>(communicator->state)) {
    const std::optional<Reason> reason = reason_to_stay_out(call);
    if (reason == Reason::NoWorld) report_at_exit();
    if (reason == Reason::Intercommunicator) communicator_of(call.comm).state = Forwarded{*reason};
    if (reason) return Declined{*reason};
    // No vote is begun for requests that could not be planned anyway.
    if (mode == CallMode::NonBlocking && process_set_from_init() &&
        !process_set_from_init()->advances_unaided())
      return decline(call, Reason::NoProgress);
    communicator = &communicator_of(call.comm);
  }
  const std::variant<Session*, Reason> admitted = admit(*communicator, call.comm, mode);
  if (const auto* const reason = std::get_if<Reason>(&admitted)) return decline(call, *reason);
  return route_in(*std::get<Session*>(admitted), call, mode);
}

}  // namespace treefold::runtime
