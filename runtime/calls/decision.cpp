#include "runtime/calls/decision.hpp"

#include "runtime/calls/checking.hpp"
#include "runtime/calls/validity.hpp"
#include "runtime/learn/learning.hpp"
#include "runtime/session/directory.hpp"
#include "runtime/session/process.hpp"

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

// Stock MPI rejects a bad call without waiting for the other ranks, so that comes before a first use.
std::optional<Reason> reason_to_stay_out(const Call& call) {
  if (const auto reason = reason_not_to_register(call.comm)) return reason;
  if (is_intercommunicator(call.comm)) return {};
  if (!read_arguments(call, rank_in(call.comm), size_of(call.comm))) return Reason::InvalidArguments;
  if (find_kernel(call.op, call.type).kernel != nullptr || !rejects_pair(call)) return {};
  return is_predefined(call.op) ? Reason::UnknownPair : Reason::InvalidArguments;
}

// A rank stages its own device buffers, so they change nothing that its peers see. MPI packs a derived type
// with gaps, wherever it lies.
void find_devices(const Call& call, Decision& decision) {
  if (own_settings().host_buffers || decision.arguments.count == 0 || decision.op.packed_by_mpi()) return;
  decision.input_device = driver_owning(decision.arguments.in_place ? call.receive : call.send);
  if (call.writes_on(decision.session->rank())) decision.output_device = driver_owning(call.receive);
}

void apply_history(Decision& decision, CallMode mode, bool in_place) {
  Session& session = *decision.session;
  const bool blocking = mode == CallMode::Blocking;
  CallRecord* const record =
      blocking ? record_for(session, *decision.choice) : session.history().find(decision.choice->key);
  if (record == nullptr) return;
  if (blocking) decision.record = record;
  if (auto learned = learned_choice(session, *record, in_place, blocking))
    decision.choice = std::move(learned);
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
  Registration* entry = recall(call.comm);
  if (entry == nullptr) {
    if (const auto reason = reason_to_stay_out(call)) {
      if (reason == Reason::NoWorld) report_at_exit();
      return to_stock(call, *reason);
    }
    entry = &registration_of(call.comm);
  }
  if (entry->forwarded) return to_stock(call, *entry->forwarded);

  Session& session = *entry->session;
  const std::optional<Arguments> arguments = read_arguments(call, session.rank(), session.size());
  if (!arguments) return to_stock(call, Reason::InvalidArguments);
  const std::optional<Operator> op = Operator::of(call.op, call.type, session.links().comm());
  if (!op) return to_stock(call, is_predefined(call.op) ? Reason::UnknownPair : Reason::InvalidArguments);

  if (mode != CallMode::Blocking || !reaches_all(call.collective)) leave_common_tag(session, call.comm);

  Decision decision{.arguments = *arguments, .session = &session, .op = *op, .batch = arguments->count};
  decision.op.find_direct_form();
  find_devices(call, decision);
  decision.staged = !op->dense() || decision.input_device != nullptr || decision.output_device != nullptr;
  if (op->predefined() && !op->dense() && !has_blocks(call.collective)) {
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
