#include "runtime/call/blocking.hpp"

#include "runtime/call/mismatched_call.hpp"
#include "runtime/call/planned_call.hpp"
#include "runtime/call/repeated_call.hpp"
#include "runtime/comm/waiting.hpp"
#include "runtime/mpi/stock.hpp"
#include "runtime/platform/message.hpp"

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
  // On the heap, since the program's stack may be short.
  const auto planned =
      std::make_unique<ElementCall>(call, CallMode::Blocking, std::get<Admitted>(std::move(way)));
  await_turn(session);
  run_to_end(session, call.collective, *planned);
  return planned->ran_on_stock() ? planned->error()
                                 : raise_failure(call, planned->error(), planned->exception());
}

// A call that is empty, or stock MPI's.
[[gnu::noinline]] int repeat_without_plan(Call call, Session& session, const Shortcut& shortcut,
                                          Sizes sizes) {
  const CallSample sample(session, shortcut, sizes);
  if (sizes.count == 0) return MPI_SUCCESS;
  if (sample.is_timed()) call.caller_forwards = false;  // or its time would be missed
  const int code = run_on_stock_in(session, call);
  sample.end();
  return code;
}

// Its frame holds the workspace, and so must not lie on the stack while a first call plans.
[[gnu::noinline]] int repeat(const Call& call, Session& session, const Shortcut& shortcut, Sizes sizes) {
  RepeatedCall repeated(call, session, session.links(), shortcut, sizes);
  run_to_end(session, call.collective, repeated);
  if (!session.links().failure().failed) return MPI_SUCCESS;
  return raise_failure(call, MPI_ERR_OP, session.links().take_failure().exception);
}

[[gnu::always_inline]] inline int repeat_or_route(const Call& call) {
  const Communicator* const communicator = recall(call.comm);
  if (communicator == nullptr) return route_and_run(call);
  if (const auto* const forwarded = std::get_if<Forwarded>(&communicator->state))
    return forward(call, {forwarded->reason});
  if (!std::holds_alternative<Ready>(communicator->state)) return route_and_run(call);
  Session& session = *communicator->session;
  Sizes sizes;
  const Shortcut* const shortcut =
      session.queue().idle() ? shortcut_in_turn(call, CallMode::Blocking, session, sizes) : nullptr;
  if (shortcut == nullptr) return route_and_run(call);
  if (shortcut->setup.prepared == nullptr) return repeat_without_plan(call, session, *shortcut, sizes);
  return repeat(call, session, *shortcut, sizes);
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
