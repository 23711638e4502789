#pragma once

#include <memory>

#include "runtime/calls/decision.hpp"

// A non-blocking or persistent reduction. The methods return MPI's codes.
struct treefold_request_s {
  treefold_request_s() = default;
  treefold_request_s(const treefold_request_s&) = delete;
  treefold_request_s& operator=(const treefold_request_s&) = delete;
  virtual ~treefold_request_s() = default;

  virtual int start() = 0;
  virtual int test(bool& done) = 0;
  virtual int wait() = 0;

  bool persistent = false;
  bool active = false;                                                  // started, and not yet found done
  std::pair<MPI_Comm, int> error_to_raise{MPI_COMM_NULL, MPI_SUCCESS};  // once it is done
};

namespace treefold::runtime {

using RequestState = treefold_request_s;

// Not yet started.
std::unique_ptr<RequestState> make_request(const Call& call, CallMode mode);

}  // namespace treefold::runtime
