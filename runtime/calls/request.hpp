#pragma once

#include <memory>

#include "runtime/calls/decision.hpp"
#include "runtime/operators/held_handles.hpp"

namespace treefold::runtime {

// Takes the place of test() and wait() for a planned request that MPI's own calls complete.
class RequestListener {
 public:
  // In start(), unless the request ends there.
  virtual void going_on() = 0;
  // On any thread. The request may be destroyed from here on.
  virtual void ended(int error) = 0;

 protected:
  ~RequestListener() = default;
};

}  // namespace treefold::runtime

// A non-blocking or persistent reduction. The methods return MPI's codes.
struct treefold_request_s {
  treefold_request_s() = default;
  treefold_request_s(const treefold_request_s&) = delete;
  treefold_request_s& operator=(const treefold_request_s&) = delete;
  virtual ~treefold_request_s() = default;

  virtual int start() = 0;
  virtual int test(bool& done) = 0;
  virtual int wait() = 0;

  treefold::runtime::RequestListener* listener = nullptr;
  std::optional<treefold::runtime::HeldHandles> held;
  bool persistent = false;
  bool active = false;                                                  // started, and not yet found done
  std::pair<MPI_Comm, int> error_to_raise{MPI_COMM_NULL, MPI_SUCCESS};  // once it is done
};

namespace treefold::runtime {

using RequestState = treefold_request_s;

// Null if a non-blocking call must be decided.
const Shortcut* shortcut_for_request(const Call& call);

// A decision for a request, and the steps of a short call that is like an earlier one.
struct RequestPlan {
  Decision decision;
  const ResolvedProgram* resolved = nullptr;  // valid until the next call on the communicator
};
RequestPlan plan_request(const Call& call, CallMode mode);

// Not yet started.
std::unique_ptr<RequestState> make_request(const Call& call, CallMode mode, const RequestPlan& plan);

// The calls of treefold.h that make one.
int create_request(const Call& call, CallMode mode, treefold_request_s** handle);

}  // namespace treefold::runtime
