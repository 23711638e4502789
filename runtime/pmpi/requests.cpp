#include "runtime/pmpi/requests.hpp"

#include "runtime/pmpi/abstaining.hpp"

namespace treefold::pmpi {
namespace {

using runtime::CallMode;
using Starter = decltype(Library::request);

void* choose_starter() {
  const Starter without = [](const runtime::Call& call, CallMode mode, MPI_Request*) {
    return abstain(call, mode);
  };
  const Starter declining = [](const runtime::Call&, CallMode, MPI_Request*) {
    return runtime::kLeftToCaller;
  };
  return reinterpret_cast<void*>(library() != nullptr ? library()->request
                                 : has_our_abi()      ? without
                                                      : declining);
}

// Treefold would never hear that the request was started, or freed.
bool is_bypassed() {
  return !comes_first("MPI_Start") || !comes_first("MPI_Startall") || !comes_first("MPI_Request_free");
}

}  // namespace

int offer(const runtime::Call& call, CallMode mode, MPI_Request* request) {
  if (mode == CallMode::Persistent && is_bypassed()) return runtime::kLeftToCaller;
  const int code = TREEFOLD_FIND(Starter, choose_starter())(call, mode, request);
  if (mode == CallMode::Persistent && code == MPI_SUCCESS) has_persistent_requests = true;
  return code;
}

}  // namespace treefold::pmpi
