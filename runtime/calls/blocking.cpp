#include "runtime/calls/blocking.hpp"

#include "runtime/base/message.hpp"
#include "runtime/calls/recorder.hpp"
#include "runtime/calls/reduction.hpp"
#include "runtime/calls/sampling.hpp"
#include "runtime/calls/stock.hpp"
#include "runtime/learn/learning.hpp"
#include "runtime/session/directory.hpp"
#include "runtime/session/process.hpp"
#include "runtime/session/waiting.hpp"

namespace treefold::runtime {
namespace {

CallShape shape_of(const Call& call) {
  return {call.has_counts ? -2 : call.count, call.type, call.op, call.root, call.collective,
          call.send == MPI_IN_PLACE};
}

// None of the cases that read_arguments() is there for.
bool has_plain_buffers(const Call& call, Rank rank) {
  if (call.send == nullptr) return false;
  if (!call.has_result_on(rank)) return call.send != MPI_IN_PLACE;
  return call.receive != nullptr && call.receive != MPI_IN_PLACE && call.receive != call.send;
}

bool is_current(const Shortcut& shortcut, const Call& call, Session& session) {
  return shortcut.op.lasting() || (shortcut.declarations == declarations_version() &&
                                   Operator::of(call.op, call.type, session.links().comm()) == shortcut.op);
}

[[gnu::noinline]] bool check_buffers(const Call& call, Shortcut& shortcut, Rank rank) {
  if (!has_plain_buffers(call, rank)) return false;
  const void* const input = call.send == MPI_IN_PLACE ? call.receive : call.send;
  const Bytes bytes = shortcut.bytes;
  if (!shortcut.host_buffers && !are_on_host(input, call.has_result_on(rank) ? call.receive : input, bytes))
    return false;
  if (bytes <= kLongestTrustedBuffer)
    std::tie(shortcut.send, shortcut.receive) = std::pair(call.send, call.receive);
  return true;
}

// Plain, and in host memory.
bool has_usual_buffers(const Call& call, Shortcut& shortcut, Rank rank) {
  const bool as_before = call.send == shortcut.send && call.receive == shortcut.receive;
  return (as_before && !gpu_driver_seen.load(std::memory_order_relaxed)) ||
         check_buffers(call, shortcut, rank);
}

Vectors vectors_of(const Call& call) {
  return {static_cast<const std::byte*>(call.send), static_cast<std::byte*>(call.receive),
          static_cast<std::size_t>(call.count)};
}

[[gnu::noinline]] void execute_unresolved(const Call& call, Session& session, const Shortcut& shortcut,
                                          std::byte* workspace) {
  Execution execution(*shortcut.choice->prepared, shortcut.op, session.links(), vectors_of(call), workspace);
  run_to_end(session, call.collective, execution);
}

[[gnu::always_inline]] inline void execute(const Call& call, Session& session, const Shortcut& shortcut) {
  constexpr Bytes kStackBytes = 2 << 10;
  alignas(64) std::array<std::byte, kStackBytes> on_stack;
  const Workspace on_loan =
      shortcut.workspace_bytes <= kStackBytes ? Workspace() : Workspace(shortcut.workspace_bytes);
  std::byte* const workspace = on_loan.data() != nullptr ? on_loan.data() : on_stack.data();
  if (shortcut.resolved.usable_on(session.links())) {
    ResolvedExecution execution(shortcut.resolved, shortcut.op, session.links().spoilage(), vectors_of(call),
                                workspace);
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

void remember(const Call& call, const Decision& decision, std::uint64_t declarations) {
  if (!decision.choice || decision.staged) return;
  if (has_blocks(call.collective) && (call.has_counts || decision.arguments.in_place)) return;
  Session& session = *decision.session;
  if (session.observed() || !has_plain_buffers(call, session.rank())) return;
  if (decision.record != nullptr && decision.record->trial) return;
  Shortcut* const place = session.shortcuts().place_for(shape_of(call));
  if (place == nullptr) return;
  Shortcut& shortcut = *place;
  shortcut.record = decision.record;
  shortcut.choice = decision.choice;
  shortcut.op = decision.op;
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
    Reduction reduction(call, decision, CallMode::Blocking);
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
  const std::uint64_t declarations = declarations_version();
  const Decision decision = decide(call, CallMode::Blocking);
  remember(call, decision, declarations);
  return run_observed(call, decision, carry_out);
}

}  // namespace

int run_blocking(const Call& call) try {
  const Registration* const entry = recall(call.comm);
  if (entry == nullptr) return decide_and_run(call);
  if (entry->forwarded) {
    forwarded_tally(call.collective, *entry->forwarded).add();
    return run_on_stock(call);
  }
  Session& session = *entry->session;
  Shortcut* const shortcut = session.shortcuts().find(shape_of(call));
  if (shortcut == nullptr || !has_usual_buffers(call, *shortcut, session.rank()) || !session.idle() ||
      (shortcut->record != nullptr && shortcut->record->needs_attention()) ||
      !is_current(*shortcut, call, session)) {
    return decide_and_run(call);
  }
  return repeat(call, session, *shortcut);
} catch (...) {
  rethrow_or_abort();
}

}  // namespace treefold::runtime
