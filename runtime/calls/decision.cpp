#include "runtime/calls/decision.hpp"

#include <climits>
#include "runtime/calls/checking.hpp"
#include "runtime/calls/validity.hpp"
#include "runtime/learn/learning.hpp"
#include "runtime/session/directory.hpp"
#include "runtime/session/process.hpp"
#include "runtime/session/tags.hpp"

namespace treefold::runtime {
namespace {

// Pair types are staged for their padding. That is alike on all ranks, so it can go in bounded batches.
constexpr Bytes kBatchBytes = 1 << 20;

Decision to_stock(const Call& call, Reason reason) {
  return {.tally = &forwarded_tally(call.collective, reason)};
}

Decision nothing_to_do(const Call& call, Session& session, int error) {
  Tally& tally = planned_tally(call.collective, session.size(), error == MPI_SUCCESS ? "empty" : "refused");
  return {Decision::Way::Nothing, &tally, {}, error, &session};
}

Reason reason_for_no_operator(const Call& call) {
  return is_reduction(call.collective) && is_predefined(call.op) ? Reason::UnknownPair
                                                                 : Reason::InvalidArguments;
}

// Stock MPI rejects a bad call without waiting for the other ranks, so that comes before a first use.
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

// A caller of the C API must not get the results of stock's wrong kernels meanwhile.
Decision before_agreement(const Call& call) {
  Decision decision = to_stock(call, Reason::NotAgreed);
  decision.with_own_kernel = !call.caller_forwards && is_predefined(call.op);
  if (decision.with_own_kernel) {
    const std::optional<Operator> op = Operator::of(call.op, call.type, MPI_COMM_NULL);
    decision.with_own_kernel = op && !op->stock_is_trusted();
  }
  return decision;
}

// A rank stages its own device buffers, so they change nothing that its peers see. MPI packs a derived type
// with gaps, wherever it lies.
void find_devices(const Call& call, Decision& decision) {
  if (own_settings().host_buffers || decision.arguments.count == 0 || decision.op.packed_by_mpi()) return;
  if (call.reads_on(decision.session->rank()))
    decision.input_device = driver_owning(decision.arguments.in_place ? call.receive : call.send);
  if (call.writes_on(decision.session->rank())) decision.output_device = driver_owning(call.receive);
}

void apply_history(Decision& decision, CallMode mode, bool in_place) {
  Session& session = *decision.session;
  const bool timed = mode != CallMode::Persistent;
  CallRecord* const record =
      timed ? record_for(session, *decision.choice) : session.history().find(decision.choice->key);
  if (record == nullptr) return;
  if (timed) decision.record = record;
  if (auto learned = learned_choice(session, *record, in_place, timed)) decision.choice = std::move(learned);
  decision.tally = decision.choice->tally;
}

// What is left to decide once a call is Treefold's, whether it is of elements or of objects.
Decision plan(const Call& call, CallMode mode, Decision decision, PlanCache& plans) {
  Session& session = *decision.session;
  if (session.settings().check && mode != CallMode::NonBlocking) {
    const int error = compare_across_ranks(call, decision.op, session);
    if (error != MPI_SUCCESS) return nothing_to_do(call, session, error);
  }
  if (decision.arguments.count == 0 || decision.op.element() == 0)
    return nothing_to_do(call, session, MPI_SUCCESS);

  if (session.settings().disable && !decision.op.opaque()) {  // it has come this far to be recorded
    decision.tally = &forwarded_tally(call.collective, Reason::Disabled);
    return decision;
  }

  // The result of a reduce-scatter in place is set aside.
  const bool in_place = decision.staged || (decision.arguments.in_place && !has_blocks(call.collective));
  const Query query{call.collective, decision.batch, decision.arguments.largest_block, call.root,
                    call.has_result_on(session.rank()) && in_place};
  const OperatorCosts unknown;
  const OperatorCosts* costs = &unknown;
  if (!decision.op.predefined() && !decision.op.opaque()) {
    costs = &session.declared_costs_of(call.op);
    if (costs->serial == 0 && mode != CallMode::NonBlocking)
      costs = &session.recorded_costs_of(decision.op, query.count, call.comm);
  }
  decision.choice = plans.choose(query, decision.op, *costs);
  decision.tally = decision.choice->tally;
  if (!decision.choice->prepared) return decision;
  if (!decision.op.opaque()) apply_history(decision, mode, query.in_place);
  decision.way = Decision::Way::Planned;
  decision.staged = decision.staged || decision.choice->prepared->collective != call.collective;
  return decision;
}

}  // namespace

Decision decide(const Call& call, CallMode mode) {
  const bool needs_help = call.caller_forwards && mode != CallMode::Blocking && !offers_progress_hook();
  Registration* entry = recall(call.comm);
  if (needs_help && mode == CallMode::NonBlocking) {  // so no meeting would be of use
    if (entry == nullptr && !reason_not_to_register(call.comm)) entry = find_registration(call.comm);
    if (entry == nullptr || !entry->is_agreed()) return to_stock(call, Reason::NoProgress);
  }
  if (entry == nullptr || !entry->is_agreed()) {
    if (const auto reason = reason_to_stay_out(call)) {
      if (reason == Reason::NoWorld) report_at_exit();
      return to_stock(call, *reason);
    }
    entry = &registration_of(call.comm, mode);
  }
  if (!entry->is_agreed()) return before_agreement(call);
  if (entry->forwarded) return to_stock(call, *entry->forwarded);

  Session& session = *entry->session;
  std::optional<Arguments> arguments = read_arguments(call, session.rank(), session.size());
  if (!arguments) return to_stock(call, Reason::InvalidArguments);
  if (is_long_broadcast(call)) return to_stock(call, Reason::LongBroadcast);
  // The type of an empty broadcast may be anything, however large.
  const bool empty = starts_at_root(call.collective) && call.count == 0;
  const std::optional<Operator> op =
      empty ? Operator::on_bytes_of({}, MPI_COMM_NULL) : operator_of(call, session.links().comm());
  if (!op) return to_stock(call, reason_for_no_operator(call));
  arguments->count *= op->elements_per_item();

  if (mode != CallMode::NonBlocking) entry->by_chance = false;
  if (call.caller_forwards && !entry->listed.has(call.collective, mode))
    return to_stock(call, Reason::NotListed);
  if (needs_help && !advances_unaided(&session)) return to_stock(call, Reason::NoProgress);
  // Where the order of combines shows in the bits, the call at which stock MPI hands over must not vary.
  if (entry->by_chance && !op->order_free() && (!op->predefined() || session.size() > 2))
    return before_agreement(call);
  if (mode != CallMode::Blocking || !synchronises(call.collective))
    leave_common_tag(session, call.comm, mode);

  Decision decision{.arguments = *arguments, .session = &session, .op = *op, .batch = arguments->count};
  decision.op.find_direct_form();
  find_devices(call, decision);
  decision.staged = !op->dense() || decision.input_device != nullptr || decision.output_device != nullptr;
  if (op->predefined() && !op->dense() && !op->packed_by_mpi() && !has_blocks(call.collective)) {
    decision.batch = std::min(decision.batch, kBatchBytes / op->element());
  }
  return plan(call, mode, std::move(decision), session.plan_cache());
}

Decision decide_for_objects(const Call& call, CallMode mode, Session& session, bool commutative,
                            PlanCache& plans) {
  // The ranks do not know one another's sizes, so all plan for this one.
  constexpr Bytes kAssumedBytes = 16 << 10;
  return plan(call, mode,
              {.arguments = {.count = 1},
               .session = &session,
               .op = Operator::on_objects(kAssumedBytes, commutative),
               .batch = 1},
              plans);
}

}  // namespace treefold::runtime
