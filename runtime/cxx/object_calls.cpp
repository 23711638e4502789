// The C++ calls on objects.
#include <fmt/format.h>

#include "runtime/base/message.hpp"
#include "runtime/calls/planned_request.hpp"
#include "runtime/cxx/errors.hpp"
#include "runtime/cxx/object_reduction.hpp"
#include "runtime/cxx/operation.hpp"
#include "runtime/cxx/reducer_plans.hpp"

namespace treefold::detail {
namespace {

using runtime::Choice;
using runtime::Collective;
using runtime::ObjectReduction;
using runtime::Session;

// The ranks do not know one another's sizes, so all plan for this one.
constexpr runtime::Bytes kAssumedBytes = 16 << 10;

std::shared_ptr<const Choice> choice_for(Session& session, const Merger& op, const Target& target,
                                         const Plans* plans) {
  const runtime::Rank root = target.root.value_or(0);
  if (root < 0 || root >= session.size()) {
    runtime::reject(target.comm, MPI_ERR_ROOT,
                    fmt::format("root {} is not one of the {} ranks", root, session.size()));
  }
  const runtime::Query query{.collective = target.root ? Collective::Reduce : Collective::Allreduce,
                             .root = root};
  runtime::PlanCache& plan_cache = plans != nullptr ? plans->plan_cache() : session.plan_cache();
  return plan_cache.choose(query, runtime::Operator::opaque(kAssumedBytes, op.commutative), {});
}

bool has_result(const Session& session, const Target& target) {
  return !target.root || *target.root == session.rank();
}

struct ObjectOperation final : Operation {
  void after_completion() override { failure.rethrow(); }

  std::unique_ptr<Merger> op;
  runtime::FirstFailure failure;
};

}  // namespace

void run(std::unique_ptr<Object> value, Merger& op, const Target& target, const Plans* plans) {
  Session& session = runtime::session_or_error(target.comm);
  const auto choice = choice_for(session, op, target, plans);
  runtime::FirstFailure failure;
  try {
    choice->tally->add();
    ObjectReduction reduction({session, *choice->prepared, has_result(session, target), true},
                              std::move(value), op, failure);
    finish_earlier_reductions(session);
    run_to_end(session, choice->prepared->collective, reduction);
  } catch (...) {
    runtime::abort_job();
  }
  failure.rethrow();
}

Request launch(std::unique_ptr<Object> value, std::unique_ptr<Merger> op, const Target& target,
               const Plans* plans) {
  Session& session = runtime::session_or_error(target.comm);
  const auto choice = choice_for(session, *op, target, plans);
  auto operation = std::make_unique<ObjectOperation>();
  operation->op = std::move(op);
  operation->handle = new runtime::PlannedRequest<ObjectReduction>(
      runtime::RequestContext{session, *choice->tally, target.comm, choice->prepared->collective},
      ObjectReduction::Setup{session, *choice->prepared, has_result(session, target), false},
      std::move(value), *operation->op, operation->failure);
  Request request(std::move(operation));
  request.start();
  return request;
}

}  // namespace treefold::detail
