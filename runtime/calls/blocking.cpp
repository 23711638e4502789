#include "runtime/calls/blocking.hpp"

#include "runtime/base/message.hpp"
#include "runtime/calls/recorder.hpp"
#include "runtime/calls/reduction.hpp"
#include "runtime/calls/repetition.hpp"
#include "runtime/calls/sampling.hpp"
#include "runtime/calls/stock.hpp"
#include "runtime/learn/learning.hpp"
#include "runtime/session/waiting.hpp"

namespace treefold::runtime {
namespace {

Vectors vectors_of(const Call& call, const Shortcut& shortcut) {
  return {static_cast<const std::byte*>(call.send), static_cast<std::byte*>(call.receive), shortcut.count};
}

[[gnu::noinline]] void execute_unresolved(const Call& call, Session& session, const Shortcut& shortcut,
                                          std::byte* workspace) {
  Execution execution(*shortcut.choice->prepared, shortcut.op, session.links(), vectors_of(call, shortcut),
                      workspace);
  run_to_end(session, call.collective, execution);
}

[[gnu::always_inline]] inline void execute(const Call& call, Session& session, const Shortcut& shortcut) {
  constexpr Bytes kStackBytes = 2 << 10;
  alignas(64) std::array<std::byte, kStackBytes> on_stack;
  const Workspace on_loan =
      shortcut.workspace_bytes <= kStackBytes ? Workspace() : Workspace(shortcut.workspace_bytes);
  std::byte* const workspace = on_loan.data() != nullptr ? on_loan.data() : on_stack.data();
  if (shortcut.resolved.usable_on(session.links())) {
    ResolvedExecution execution(shortcut.resolved, shortcut.op, session.links().spoilage(),
                                vectors_of(call, shortcut), workspace);
    run_to_end(session, call.collective, execution);
  } else {
    execute_unresolved(call, session, shortcut, workspace);
  }
}

[[gnu::noinline]] int repeat_timed(const Call& call, Session& session, const Shortcut& shortcut) {
  CallTimer timer(*shortcut.record);
  execute(call, session, shortcut);
  // Learning uses the links, and may clear the shortcuts.
  const Spoilage spoilage = session.links().take_spoilage();
  const std::optional<Operator> op = spoilage.spoiled ? std::optional(shortcut.op) : std::nullopt;
  timer.stop(session, *shortcut.choice->timed, shortcut.bytes);
  return op ? raise_spoilage(spoilage, call, *op, session.rank()) : MPI_SUCCESS;
}

int repeat(const Call& call, Session& session, const Shortcut& shortcut) {
  shortcut.choice->tally->add();
  if (!shortcut.choice->prepared) return run_on_stock(call);
  if (shortcut.record != nullptr) return repeat_timed(call, session, shortcut);
  execute(call, session, shortcut);
  if (!session.links().spoilage().spoiled) return MPI_SUCCESS;
  return raise_spoilage(session.links().take_spoilage(), call, shortcut.op, session.rank());
}

void run_reduction(const Call& call, Session& session, Reduction& reduction) {
  reduction.begin();
  run_to_end(session, call.collective, reduction);
}

void run_timed(const Call& call, const Decision& decision, Reduction& reduction) {
  CallRecord& record = *decision.record;
  const bool samples = record.calls >= record.next_sample && !record.trial;
  const std::optional<Seconds> stock = samples ? start_sample(call, decision) : std::nullopt;
  if (record.calls < record.metered_until && decision.session->settings().record.empty())
    reduction.time_operator_into(record.meter);
  CallTimer timer(record, samples);
  run_reduction(call, *decision.session, reduction);
  const Seconds time = timer.stop(*decision.session, *decision.choice->timed,
                                  decision.arguments.count * decision.op.element());
  if (samples) decision.choice->timed->add_sample(time, stock);
}

int carry_out(const Call& call, const Decision& decision) {
  if (decision.way == Decision::Way::Stock) return run_on_stock(call);
  if (decision.way == Decision::Way::Planned) {
    Session& session = *decision.session;
    Reduction reduction(call, decision);
    reduction.trace_into(session.trace());
    finish_earlier_reductions(session);
    decision.record != nullptr ? run_timed(call, decision, reduction)
                               : run_reduction(call, session, reduction);
    if (reduction.spoilage().spoiled)
      return raise_spoilage(reduction.spoilage(), call, decision.op, session.rank());
  }
  return raise_error(call.comm, decision.error);
}

[[gnu::noinline]] int decide_and_run(const Call& call) {
  return run_observed(call, decide_and_remember(call, CallMode::Blocking), carry_out);
}

}  // namespace

int run_blocking(const Call& call) try {
  const Registration* const entry = recall(call.comm);
  if (entry == nullptr || entry->by_chance) return decide_and_run(call);
  if (entry->forwarded) {
    if (!entry->is_agreed()) return decide_and_run(call);
    forwarded_tally(call.collective, *entry->forwarded).add();
    return run_on_stock(call);
  }
  const Shortcut* const shortcut = shortcut_for(call, CallMode::Blocking, *entry);
  return shortcut != nullptr && entry->session->idle() ? repeat(call, *entry->session, *shortcut)
                                                       : decide_and_run(call);
} catch (...) {
  rethrow_or_abort();
}

}  // namespace treefold::runtime
