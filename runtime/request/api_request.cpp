#include "runtime/request/api_request.hpp"

#include "runtime/comm/admission.hpp"
#include "runtime/mpi/stock.hpp"
#include "runtime/mpi/validity.hpp"
#include "runtime/operators/stand_ins.hpp"

namespace treefold::runtime {
namespace {

class StockRequest final : public treefold_request_s {
 public:
  StockRequest(const Call& call, CallMode mode, Declined declined) : call_(call), declined_(declined) {
    if (!is_sound(call, declined.reason)) return;
    // The program may free all these before the request has ended, or even started.
    if (!is_predefined(call.op)) held_.emplace(call.op, call.type);
    if (call.counts != nullptr) counts_.assign(call.counts, call.counts + size_of(call.comm));
    if (call.counts != nullptr) call_.counts = counts_.data();
    if (mode == CallMode::Persistent && own_comm_.emplace(call.comm).get() != MPI_COMM_NULL)
      call_.comm = own_comm_->get();
  }

  int start() override {
    forwarded_tally(call_.collective, false, declined_.reason).add();
    requests_.clear();
    const auto op_for = declined_.with_own_kernel ? stand_in_for : op_for_stock_mpi;
    return start_on_stock(call_, op_for(call_.op, call_.type), requests_);
  }

  int test(bool& done) override { return test_on_stock(requests_, done); }
  int wait() override { return wait_on_stock(requests_); }

 private:
  // A communicator that is forwarded as a whole has the arguments of its calls unchecked.
  static bool is_sound(const Call& call, Reason reason) {
    return reason != Reason::InvalidArguments && !reason_not_to_enter(call.comm) &&
           !is_malformed(call, rank_in(call.comm), size_of(call.comm));
  }

  Call call_;
  std::optional<HeldHandles> held_;
  std::vector<int> counts_;
  std::optional<PrivateComm> own_comm_;
  Declined declined_;
  std::vector<MPI_Request> requests_;
};

// Not yet started. Null, with `error` set, for a persistent call on which the ranks disagree.
std::unique_ptr<treefold_request_s> make_request(const Call& call, CallMode mode, int& error) {
  const Way way = route_request(call, mode);
  if (const auto* const declined = std::get_if<Declined>(&way))
    return std::make_unique<StockRequest>(call, mode, *declined);
  if (mode == CallMode::NonBlocking) return make_non_blocking<ApiRequest<NonBlockingCall>>(call, way);
  const auto& admitted = std::get<Admitted>(way);
  auto request = std::make_unique<ApiRequest<ElementCall>>(call, *admitted.session, admitted.operands.op,
                                                           mode, admitted);
  if (admitted.session->settings().check) request->work().prepare(nullptr);
  error = request->work().error();
  return error == MPI_SUCCESS ? std::move(request) : nullptr;
}

}  // namespace

int create_request(const Call& call, CallMode mode, treefold_request_s** handle) try {
  if (handle == nullptr) return raise_error(call.comm, MPI_ERR_ARG);
  *handle = nullptr;
  int error = MPI_SUCCESS;
  std::unique_ptr<treefold_request_s> request = make_request(call, mode, error);
  if (!request) return raise_error(call.comm, error);
  request->persistent = mode == CallMode::Persistent;
  if (mode == CallMode::NonBlocking) {
    if (const int code = request->start(); code != MPI_SUCCESS) return code;
    request->active = true;
  }
  *handle = request.release();
  return MPI_SUCCESS;
} catch (...) {
  rethrow_or_abort();
}

}  // namespace treefold::runtime
