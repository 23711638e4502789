// The C++ calls on objects.
#include <fmt/format.h>

#include "runtime/cxx/errors.hpp"
#include "runtime/cxx/goals.hpp"
#include "runtime/cxx/object_reduction.hpp"
#include "runtime/cxx/operation.hpp"
#include "runtime/cxx/reducer_plans.hpp"
#include "runtime/platform/message.hpp"
#include "runtime/request/api_request.hpp"

namespace treefold::detail {
namespace {

using runtime::Call;
using runtime::CallMode;

// A call on one object of each rank. It has no buffers, type or operator of MPI's.
class ObjectCall final : public runtime::PlannedCall {
 public:
  ObjectCall(const Call& call, CallMode mode, const runtime::Admitted& admitted, const Plans* plans,
             std::unique_ptr<Object> value, Merger& op, runtime::FirstFailure& failure)
      : PlannedCall(call, mode, admitted,
                    plans != nullptr ? plans->plan_cache().select(call, mode == CallMode::Blocking,
                                                                  admitted.operands, nullptr, nullptr)
                                     : nullptr),
        value_(std::move(value)),
        op_(op),
        failure_(failure) {}

 private:
  void begin_program(const runtime::PreparedProgram& prepared) override {
    links().memory().begin_call(call_.collective, operands_.bytes());
    reduction_.emplace(runtime::ObjectReduction::Setup{*session_, prepared, call_.writes_on(session_->rank()),
                                                       mode_ == CallMode::Blocking},
                       std::move(value_), op_, failure_);
  }
  bool advance_program(runtime::Waiting waiting) override { return reduction_->advance(waiting); }
  void unblock_program() override { reduction_->unblock_peers(); }
  [[nodiscard]] runtime::Rank awaited_by_program() const override { return reduction_->awaited(); }

  std::unique_ptr<Object> value_;
  Merger& op_;
  runtime::FirstFailure& failure_;
  std::optional<runtime::ObjectReduction> reduction_;
};

runtime::Admitted admit_objects(const Call& call, CallMode mode, const Merger& op) {
  // The ranks do not know one another's sizes, so all plan for this one.
  constexpr runtime::Bytes kAssumedBytes = 16 << 10;
  runtime::Session& session = runtime::session_or_error(call.comm, mode);
  if (call.root < 0 || call.root >= session.size()) {
    runtime::reject(call.comm, MPI_ERR_ROOT,
                    fmt::format("root {} is not one of the {} ranks", call.root, session.size()));
  }
  return {&session, {.op = runtime::Operator::on_objects(kAssumedBytes, op.commutative), .sizes = {1}}};
}

struct ObjectOperation final : Operation {
  void after_completion() override { failure.rethrow(); }

  std::unique_ptr<Merger> op;
  runtime::FirstFailure failure;
};

}  // namespace

void run(std::unique_ptr<Object> value, Merger& op, const Goal& goal, const Plans* plans) {
  const Call call = call_for(goal);
  const runtime::Admitted admitted = admit_objects(call, CallMode::Blocking, op);
  runtime::FirstFailure failure;
  int error = MPI_SUCCESS;
  try {
    ObjectCall planned(call, CallMode::Blocking, admitted, plans, std::move(value), op, failure);
    run_to_end(*admitted.session, call.collective, planned);
    error = planned.error();
  } catch (...) {
    runtime::abort_job();
  }
  if (error != MPI_SUCCESS) runtime::reject(call.comm, error, "the ranks made different calls");
  failure.rethrow();
}

Request launch(std::unique_ptr<Object> value, std::unique_ptr<Merger> op, const Goal& goal,
               const Plans* plans) {
  const Call call = call_for(goal);
  const runtime::Admitted admitted = admit_objects(call, CallMode::NonBlocking, *op);
  auto operation = std::make_unique<ObjectOperation>();
  operation->op = std::move(op);
  operation->handle = new runtime::ApiRequest<ObjectCall>(
      call, *admitted.session, admitted.operands.op, CallMode::NonBlocking, admitted, plans, std::move(value),
      *operation->op, operation->failure);
  Request request(std::move(operation));
  request.start();
  return request;
}

}  // namespace treefold::detail
