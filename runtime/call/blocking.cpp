#include "runtime/call/blocking.hpp"

#include "runtime/base/message.hpp"
#include "runtime/call/mismatched_call.hpp"
#include "runtime/call/planned_call.hpp"
#include "runtime/call/shortcut.hpp"
#include "runtime/comm/waiting.hpp"
#include "runtime/mpi/stock.hpp"

namespace treefold::runtime {
namespace {

// A rank whose operator threw gets its exception, and others that needed the result get the error.
[[gnu::noinline]] int raise_failure(const Call& call, int error, const std::exception_ptr& exception) {
  if (exception) return may_throw_to_program([&]() -> int { std::rethrow_exception(exception); });
  return raise_error(call.comm, error);
}

int forward(const Call& call, const Declined& declined) {
  forwarded_tally(call.collective, true, declined.reason).add();
  return declined.session != nullptr ? run_on_stock_in(*declined.session, call) : run_on_stock(call);
}

[[gnu::noinline]] int route_and_run(const Call& call) {
  std::variant<Admitted, Declined> way = route(call, CallMode::Blocking);
  if (const auto* const declined = std::get_if<Declined>(&way)) return forward(call, *declined);
  Session& session = *std::get<Admitted>(way).session;
  ElementCall planned(call, CallMode::Blocking, std::get<Admitted>(std::move(way)));
  await_turn(session);
  run_to_end(session, call.collective, planned);
  return planned.ran_on_stock() ? planned.error() : raise_failure(call, planned.error(), planned.exception());
}

[[gnu::noinline]] int repeat_on_stock(Call call, Session& session, const Shortcut& shortcut) {
  const ShortcutTimer timer(shortcut);
  if (timer.runs()) call.caller_forwards = false;  // or its time would be missed
  count_call(session, shortcut);
  const int code = run_on_stock_in(session, call);
  timer.stop(shortcut);
  return code;
}

[[gnu::noinline]] void repeat_unresolved(const Call& call, Session& session, const Shortcut& shortcut,
                                         std::byte* workspace) {
  Execution execution(*shortcut.selection->prepared, shortcut.op, session.links(), vectors_of(call, shortcut),
                      workspace);
  run_to_end(session, call.collective, execution);
}

// A program's own work empties the caches, so the messages go before anything is read that they do not need.
int repeat(const Call& call, Session& session, const Shortcut& shortcut) {
  const bool is_resolved = shortcut.resolved.usable_on(session.links());
  if (!is_resolved && !shortcut.selection->prepared) return repeat_on_stock(call, session, shortcut);
  const ShortcutTimer timer(shortcut);
  ShortcutMemory memory(shortcut);
  session.links().begin_call(call.collective, shortcut.bytes);
  if (is_resolved) {
    ResolvedExecution execution(shortcut.resolved, shortcut.op, session.links(), vectors_of(call, shortcut),
                                memory.data());
    run_to_end(session, call.collective, execution);
  } else {
    repeat_unresolved(call, session, shortcut, memory.data());
  }
  count_call(session, shortcut);
  timer.stop(shortcut);
  if (!session.links().spoilage().spoiled) return MPI_SUCCESS;
  return raise_failure(call, MPI_ERR_OP, session.links().take_spoilage().exception);
}

[[gnu::always_inline]] inline int repeat_or_route(const Call& call) {
  const Communicator* const communicator = recall(call.comm);
  if (communicator == nullptr) return route_and_run(call);
  if (std::holds_alternative<Ready>(communicator->state)) {
    if (const Shortcut* const shortcut = shortcut_for(call, true, *communicator->session))
      return repeat(call, *communicator->session, *shortcut);
  } else if (const auto* const forwarded = std::get_if<Forwarded>(&communicator->state)) {
    return forward(call, {forwarded->reason});
  }
  return route_and_run(call);
}

}  // namespace

int run_blocking(const Call& call) try {
  try {
    return repeat_or_route(call);
  } catch (const Mismatch& mismatch) {
    return end_mismatched_call(call, mismatch);
  }
} catch (...) {
  rethrow_or_abort();
}

}  // namespace treefold::runtime
