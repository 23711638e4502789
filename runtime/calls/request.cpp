#include "runtime/calls/request.hpp"

#include <sched.h>

#include "runtime/calls/observed_reduction.hpp"
#include "runtime/calls/planned_request.hpp"
#include "runtime/calls/repetition.hpp"
#include "runtime/calls/stock.hpp"
#include "runtime/learn/learning.hpp"
#include "runtime/operators/stand_ins.hpp"

namespace treefold::runtime {
namespace {

// A call for stock MPI, or one on which the ranks disagree.
class StockRequest final : public RequestState {
 public:
  StockRequest(const Call& call, Decision decision) : call_(call), decision_(std::move(decision)) {}

  int start() override {
    decision_.tally->add();
    requests_.clear();
    if (decision_.way == Decision::Way::Stock) {
      const auto op_for = decision_.with_own_kernel ? stand_in_for : op_for_stock_mpi;
      return start_on_stock(call_, op_for(call_.op, call_.type), requests_);
    }
    return raise_error(call_.comm, decision_.error);
  }

  int test(bool& done) override {
    drive_tasks(true);
    int flag = 0;
    const int code = may_throw_to_program([&] {
      return PMPI_Testall(static_cast<int>(requests_.size()), requests_.data(), &flag, MPI_STATUSES_IGNORE);
    });
    done = flag != 0 || code != MPI_SUCCESS;
    return code;
  }

  int wait() override {
    bool done = false;
    while (any_task_in_flight()) {
      const int code = test(done);
      if (done) return code;
      sched_yield();
    }
    return may_throw_to_program([&] {
      return PMPI_Waitall(static_cast<int>(requests_.size()), requests_.data(), MPI_STATUSES_IGNORE);
    });
  }

 private:
  Call call_;
  Decision decision_;
  std::vector<MPI_Request> requests_;
};

std::unique_ptr<RequestState> make_planned(const Call& call, CallMode mode, const RequestPlan& plan) {
  const Decision& decision = plan.decision;
  Session& session = *decision.session;
  RequestContext context{session, *decision.tally, call.comm, call.collective, decision.record};
  if (decision.way != Decision::Way::Planned || session.observed())
    return std::make_unique<PlannedRequest<ObservedReduction>>(context, call, decision, mode);

  ResolvedProgram resolved;
  const bool resolves =
      mode == CallMode::Persistent && !decision.staged && !has_blocks(call.collective) && session.idle();
  if (resolves)
    resolved.resolve(*decision.choice->prepared, session.links(), decision.batch, decision.op.element());
  auto request = std::make_unique<PlannedRequest<Reduction>>(context, call, decision,
                                                             resolves ? &resolved : plan.resolved);
  if (decision.record != nullptr && decision.record->calls < decision.record->metered_until)
    request->work().time_operator_into(decision.record->meter);
  return request;
}

}  // namespace

const Shortcut* shortcut_for_request(const Call& call) {
  const Registration* const entry = recall(call.comm);
  const bool may_repeat = entry != nullptr && !entry->forwarded && !entry->session->has_common_tag() &&
                          !has_blocks(call.collective) &&
                          (!call.caller_forwards || advances_unaided(entry->session.get()));
  return may_repeat ? shortcut_for(call, CallMode::NonBlocking, *entry) : nullptr;
}

RequestPlan plan_request(const Call& call, CallMode mode) {
  if (mode == CallMode::Persistent) return {decide(call, mode)};
  const Shortcut* const shortcut = shortcut_for_request(call);
  if (shortcut == nullptr || !shortcut->choice->prepared) return {decide_and_remember(call, mode)};
  return {{.way = Decision::Way::Planned,
           .tally = shortcut->choice->tally,
           .arguments = {.count = shortcut->count, .in_place = shortcut->shape.in_place},
           .session = shortcut->session,
           .op = shortcut->op,
           .choice = shortcut->choice,
           .record = shortcut->record,
           .batch = shortcut->count},
          &shortcut->resolved};
}

std::unique_ptr<RequestState> make_request(const Call& call, CallMode mode, const RequestPlan& plan) {
  const Decision& decision = plan.decision;
  const bool is_ours = decision.way != Decision::Way::Stock && decision.error == MPI_SUCCESS;
  std::unique_ptr<RequestState> request =
      is_ours ? make_planned(call, mode, plan) : std::make_unique<StockRequest>(call, decision);
  request->persistent = mode == CallMode::Persistent;
  if (decision.session != nullptr && !decision.op.lasting()) request->held.emplace(call.op, call.type);
  // Last, since it may clear the shortcuts.
  if (decision.record != nullptr) learn_from_request(*decision.session, *decision.record, call.comm);
  return request;
}

}  // namespace treefold::runtime
