#include "runtime/calls/request.hpp"

#include <sched.h>

#include "runtime/calls/planned_request.hpp"
#include "runtime/calls/reduction.hpp"
#include "runtime/calls/stock.hpp"

namespace treefold::runtime {
namespace {

// A call for stock MPI, or one with nothing to reduce.
class StockRequest final : public RequestState {
 public:
  StockRequest(const Call& call, Decision decision) : call_(call), decision_(std::move(decision)) {}

  int start() override {
    decision_.tally->add();
    requests_.clear();
    if (decision_.way == Decision::Way::Stock) return start_on_stock(call_, requests_);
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

}  // namespace

std::unique_ptr<RequestState> make_request(const Call& call, CallMode mode) {
  Decision decision = decide(call, mode);
  std::unique_ptr<RequestState> request;
  if (decision.way == Decision::Way::Planned) {
    const RequestContext context{*decision.session, *decision.tally, call.comm, call.collective};
    request = std::make_unique<PlannedRequest<Reduction>>(context, call, decision, mode);
  } else {
    request = std::make_unique<StockRequest>(call, std::move(decision));
  }
  request->persistent = mode == CallMode::Persistent;
  return request;
}

}  // namespace treefold::runtime
