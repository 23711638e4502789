#include "runtime/request/mpi_requests.hpp"

#include <climits>
#include <map>

#include "runtime/comm/agreement.hpp"
#include "runtime/comm/progress_hook.hpp"
#include "runtime/mpi/stock.hpp"
#include "runtime/operators/stand_ins.hpp"
#include "runtime/request/request_task.hpp"

namespace treefold::runtime {
namespace {

// A non-blocking call is a generalized request, and lasts until MPI frees that.
class GeneralizedRequest final : public RequestTask<NonBlockingCall> {
 public:
  using RequestTask::RequestTask;

  // It then owns itself.
  void start(MPI_Request& request) {
    const bool is_done = ends_at_once();
    if (is_done && work().error() == MPI_SUCCESS) {
      // Any request that is complete will do, and this is the cheapest.
      check(PMPI_Irecv(nullptr, 0, MPI_BYTE, MPI_PROC_NULL, 0, session_->links().comm(), &request));
      delete this;
      return;
    }
    const auto cancel = [](void*, int) { return int{MPI_SUCCESS}; };
    check(progress_hook_has_ended
              ? mpi_traits().start_polled(query, release, cancel, poll, wait, this, &request_)
              : PMPI_Grequest_start(query, release, cancel, this, &request_));
    request = request_;
    is_done ? conclude() : hand_over();
  }

 private:
  // Another thread may have ended it. MPI orders that too, but where ThreadSanitizer cannot see it.
  static GeneralizedRequest* ended(void* self) {
    auto* const request = static_cast<GeneralizedRequest*>(self);
    static_cast<void>(request->has_ended_.load(std::memory_order_acquire));
    return request;
  }
  static int query(void* self, MPI_Status* status) {
    status->MPI_SOURCE = MPI_ANY_SOURCE;
    status->MPI_TAG = MPI_ANY_TAG;
    PMPI_Status_set_cancelled(status, 0);
    PMPI_Status_set_elements(status, MPI_BYTE, 0);
    return status->MPI_ERROR = ended(self)->work().error();
  }
  // These two stand in for a hook that has ended.
  static int poll(void* /*self*/, MPI_Status* /*status*/) try {
    TaskQueue::drive_all(true);
    platform::drive_mpi();
    return MPI_SUCCESS;
  } catch (...) {
    abort_job();
  }
  static int wait(int /*one*/, void** self, double /*timeout*/, MPI_Status* status) {
    while (!static_cast<GeneralizedRequest*>(*self)->has_ended_) poll(*self, status);
    return MPI_SUCCESS;
  }
  static int release(void* self) {
    delete ended(self);
    return MPI_SUCCESS;
  }
  // MPICH may hold its lock while it frees a request, and then no handle can be freed.
  void conclude() override {
    if (mpi_traits().register_progress == nullptr) release_handles();
    has_ended_.store(true, std::memory_order_release);
    check(PMPI_Grequest_complete(request_));
  }

  MPI_Request request_{};
  std::atomic<bool> has_ended_{false};
};

// A persistent call is a persistent receive, for a message that the rank sends itself when the call has
// ended. Ranks may start such calls in different orders, so each has a session of its own.
class PersistentRequest final : public RequestTask<ElementCall> {
 public:
  PersistentRequest(const Call& call, const Admitted& admitted, Session& own)
      : RequestTask(call, own, admitted.operands.op, CallMode::Persistent, admitted),
        comm_(own.links().comm()),
        self_(own.links().addresses()[own.rank()]) {
    work().prepare(&own);
  }

  void open(MPI_Request& request) const {
    check(PMPI_Recv_init(nullptr, 0, MPI_BYTE, self_.rank, self_.service_tag(), comm_, &request));
  }
  void start() {
    in_flight_ = true;
    ends_at_once() ? conclude() : hand_over();
  }
  [[nodiscard]] bool in_flight() const { return in_flight_; }

 private:
  // A message that is too long is the one way to fail a receive.
  void conclude() override {
    static constexpr char kFailure = 0;
    MPI_Comm comm = comm_;
    const Address self = self_;
    const int length = work().error() == MPI_SUCCESS ? 0 : 1;
    in_flight_ = false;
    MPI_Request send = MPI_REQUEST_NULL;
    check(PMPI_Isend(&kFailure, length, MPI_BYTE, self.rank, self.service_tag(), comm, &send));
    PMPI_Request_free(&send);
  }

  MPI_Comm comm_;
  Address self_;
  std::atomic<bool> in_flight_{false};
};

struct PersistentRequests {
  MpiMutex mutex;
  std::map<MPI_Request, std::unique_ptr<PersistentRequest>> by_handle;
};

int set_up_persistent(const Call& call, const Admitted& admitted, MPI_Request& request) {
  const auto own = std::make_shared<Session>(call.comm);
  own->join(admitted.session->process_set());
  agree(*own, call.comm, Need::Always);
  auto persistent = std::make_unique<PersistentRequest>(call, admitted, *own);
  if (const int error = persistent->work().error(); error != MPI_SUCCESS)
    return raise_error(call.comm, error);
  persistent->open(request);
  auto& requests = immortal<PersistentRequests>();
  const std::scoped_lock lock(requests.mutex);
  requests.by_handle[request] = std::move(persistent);
  return MPI_SUCCESS;
}

// Only the 16-bit floats need Treefold's help on the way to stock MPI.
int forward_request(const Call& call, CallMode mode, Reason reason, MPI_Request& request) {
  forwarded_tally(call.collective, false, reason).add();
  MPI_Op op = op_for_stock_mpi(call.op, call.type);
  if (op == call.op || mode == CallMode::Persistent || call.count > INT_MAX || call.large_counts != nullptr)
    return kLeftToCaller;
  std::vector<MPI_Request> one;
  const int code = start_on_stock(call, op, one);
  request = one.front();
  return code;
}

}  // namespace

int create_mpi_request(const Call& call, CallMode mode, MPI_Request* request) try {
  if (request == nullptr) return kLeftToCaller;
  // No communicator could say otherwise, and such a call should cost no more than without the drop-in.
  if (mode == CallMode::NonBlocking && !drop_in_refusal && !threads_are_concurrent() &&
      !mpi_traits().has_progress_hook())
    return forward_request(call, mode, Reason::NoProgress, *request);
  const Way way = route_request(call, mode);
  if (const auto* const declined = std::get_if<Declined>(&way))
    return forward_request(call, mode, declined->reason, *request);
  if (mode == CallMode::Persistent) return set_up_persistent(call, std::get<Admitted>(way), *request);
  make_non_blocking<GeneralizedRequest>(call, way).release()->start(*request);
  return MPI_SUCCESS;
} catch (...) {
  rethrow_or_abort();
}

void on_requests_started(std::span<const MPI_Request> handles) try {
  auto& requests = immortal<PersistentRequests>();
  const auto find = [&](MPI_Request handle) {
    const std::scoped_lock lock(requests.mutex);
    const auto found = requests.by_handle.find(handle);
    return found != requests.by_handle.end() ? found->second.get() : nullptr;
  };
  for (MPI_Request handle : handles) {
    if (PersistentRequest* const persistent = find(handle)) persistent->start();
  }
  // Nothing would advance them while the program waits.
  for (MPI_Request handle : handles.first(progress_hook_has_ended ? handles.size() : 0)) {
    if (const PersistentRequest* const persistent = find(handle))
      drive_until(true, [&] { return !persistent->in_flight(); });
  }
} catch (...) {
  rethrow_or_abort();
}

void on_request_freed(MPI_Request request) {
  auto& requests = immortal<PersistentRequests>();
  std::unique_lock lock(requests.mutex);
  auto node = requests.by_handle.extract(request);
  lock.unlock();
  // MPI forbids freeing one in flight, but its peers must not be left waiting.
  if (node && node.mapped()->in_flight()) static_cast<void>(node.mapped().release());
}

}  // namespace treefold::runtime
