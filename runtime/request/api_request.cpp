#include "runtime/request/api_request.hpp"

#include "runtime/mpi/stock.hpp"
#include "runtime/operators/stand_ins.hpp"

namespace treefold::runtime {
namespace {

class StockRequest final : public treefold_request_s {
 public:
  StockRequest(const Call& call, Declined declined) : call_(call), declined_(declined) {}

  int start() override {
    forwarded_tally(call_.collective, false, declined_.reason).add();
    requests_.clear();
    const auto op_for = declined_.with_own_kernel ? stand_in_for : op_for_stock_mpi;
    return start_on_stock(call_, op_for(call_.op, call_.type), requests_);
  }

  int test(bool& done) override { return test_on_stock(requests_, done); }
  int wait() override { return wait_on_stock(requests_); }

 private:
  Call call_;
  Declined declined_;
  std::vector<MPI_Request> requests_;
};

// Not yet started. Null, with `error` set, for a persistent call on which the ranks disagree.
std::unique_ptr<treefold_request_s> make_request(const Call& call, CallMode mode, int& error) {
  Session* session = nullptr;
  if (const Shortcut* const shortcut =
          mode == CallMode::NonBlocking ? shortcut_for_request(call, session) : nullptr)
    return std::make_unique<ApiRequest<RepeatedCall>>(call, *session, shortcut->op, *session, *shortcut);
  const std::variant<Admitted, Declined> way = route(call, mode);
  if (const auto* const declined = std::get_if<Declined>(&way))
    return std::make_unique<StockRequest>(call, *declined);
  const auto& admitted = std::get<Admitted>(way);
  auto request = std::make_unique<ApiRequest<ElementCall>>(call, *admitted.session, admitted.operands.op,
                                                           mode, admitted);
  if (mode == CallMode::Persistent && admitted.session->settings().check) request->work().prepare(nullptr);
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
