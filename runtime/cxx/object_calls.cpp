// The C++ calls on objects.
#include <fmt/format.h>

#include "runtime/base/message.hpp"
#include "runtime/calls/planned_request.hpp"
#include "runtime/calls/recorder.hpp"
#include "runtime/cxx/errors.hpp"
#include "runtime/cxx/goals.hpp"
#include "runtime/cxx/object_reduction.hpp"
#include "runtime/cxx/operation.hpp"
#include "runtime/cxx/reducer_plans.hpp"

namespace treefold::detail {
namespace {

using runtime::Call;
using runtime::CallMode;
using runtime::Decision;
using runtime::ObjectReduction;

// Throws unless the call is planned.
Decision decide(const Call& call, CallMode mode, const Merger& op, const Plans* plans) {
  runtime::Session& session = runtime::session_or_error(call.comm, mode);
  if (call.root < 0 || call.root >= session.size()) {
    runtime::reject(call.comm, MPI_ERR_ROOT,
                    fmt::format("root {} is not one of the {} ranks", call.root, session.size()));
  }
  Decision decision = decide_for_objects(call, mode, session, op.commutative,
                                         plans != nullptr ? plans->plan_cache() : session.plan_cache());
  if (decision.error != MPI_SUCCESS)
    runtime::reject(call.comm, decision.error, "the ranks made different calls");
  return decision;
}

ObjectReduction::Setup setup_of(const Call& call, const Decision& decision, CallMode mode) {
  return {*decision.session, *decision.choice->prepared, call.writes_on(decision.session->rank()),
          mode == CallMode::Blocking};
}

struct ObjectOperation final : Operation {
  void after_completion() override { failure.rethrow(); }

  std::unique_ptr<Merger> op;
  runtime::FirstFailure failure;
};

}  // namespace

void run(std::unique_ptr<Object> value, Merger& op, const Goal& goal, const Plans* plans) {
  const Decision decision = decide(call_for(goal), CallMode::Blocking, op, plans);
  runtime::FirstFailure failure;
  try {
    run_observed(call_for(goal), decision, [&](const Call& call, const Decision&) {
      ObjectReduction reduction(setup_of(call, decision, CallMode::Blocking), std::move(value), op, failure);
      finish_earlier_reductions(*decision.session);
      run_to_end(*decision.session, call.collective, reduction);
      return int{MPI_SUCCESS};
    });
  } catch (...) {
    runtime::abort_job();
  }
  failure.rethrow();
}

Request launch(std::unique_ptr<Object> value, std::unique_ptr<Merger> op, const Goal& goal,
               const Plans* plans) {
  const Call call = call_for(goal);
  const Decision decision = decide(call, CallMode::NonBlocking, *op, plans);
  auto operation = std::make_unique<ObjectOperation>();
  operation->op = std::move(op);
  operation->handle = new runtime::PlannedRequest<ObjectReduction>(
      runtime::RequestContext{*decision.session, *decision.tally, call.comm, call.collective},
      setup_of(call, decision, CallMode::NonBlocking), std::move(value), *operation->op, operation->failure);
  Request request(std::move(operation));
  request.start();
  return request;
}

}  // namespace treefold::detail
