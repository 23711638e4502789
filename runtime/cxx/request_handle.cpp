#include "runtime/cxx/operation.hpp"
#include "treefold/detail/calls.hpp"

namespace treefold {

Request::Request() noexcept = default;
Request::Request(std::unique_ptr<detail::Operation> operation) noexcept : operation_(std::move(operation)) {}
Request::Request(Request&&) noexcept = default;

Request& Request::operator=(Request&& other) noexcept {
  const Request previous(std::exchange(operation_, std::move(other.operation_)));
  return *this;
}

Request::~Request() {
  if (!operation_) return;
  try {
    wait();
  } catch (...) {  // nobody asked for the result
  }
  treefold_request_free(&operation_->handle);
}

void Request::start() {
  if (!operation_ || operation_->handle == TREEFOLD_REQUEST_NULL || operation_->active) {
    throw Error(MPI_ERR_REQUEST, "only a persistent request that is not in flight can start");
  }
  operation_->before_start();
  detail::require(treefold_start(&operation_->handle));
  operation_->active = true;
}

bool Request::test() {
  if (!operation_ || !operation_->active) return true;
  int done = 0;
  const int code = treefold_test(&operation_->handle, &done);
  operation_->active = done == 0;
  detail::require(code);
  if (done != 0) operation_->after_completion();
  return done != 0;
}

void Request::wait() {
  if (!operation_ || !std::exchange(operation_->active, false)) return;
  detail::require(treefold_wait(&operation_->handle));
  operation_->after_completion();
}

}  // namespace treefold
