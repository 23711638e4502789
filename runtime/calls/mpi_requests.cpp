#include "runtime/calls/mpi_requests.hpp"

#include <climits>
#include <unordered_map>

#include "runtime/calls/request.hpp"
#include "runtime/calls/stock.hpp"
#include "runtime/operators/stand_ins.hpp"
#include "runtime/session/tags.hpp"

namespace treefold::runtime {
namespace {

// A non-blocking call is a generalized request, and lasts until MPI frees that.
class Generalized final : public RequestListener {
 public:
  // False unless a request for this very call has ended lately, and can run again.
  static bool restart(const Call& call, MPI_Request& request) {
    Generalized*& spare = spare_for(call);
    if (threads_are_concurrent || spare == nullptr || spare->call_ != call) return false;
    const Shortcut* const shortcut = shortcut_for_request(call);
    if (shortcut == nullptr || shortcut->session != spare->session_ ||
        shortcut->choice.get() != spare->choice_ || shortcut->record != nullptr)
      return false;
    std::exchange(spare, nullptr)->run(request);
    return true;
  }

  static void start(const Call& call, const RequestPlan& plan, MPI_Request& request) {
    (new Generalized(call, plan))->run(request);
  }

 private:
  Generalized(const Call& call, const RequestPlan& plan)
      : call_(call),
        session_(plan.decision.session),
        choice_(plan.decision.choice.get()),
        is_reusable_(!threads_are_concurrent && plan.resolved != nullptr &&
                     plan.resolved->usable_on(session_->links()) && plan.decision.op.lasting() &&
                     plan.decision.record == nullptr),
        state_(make_request(call, CallMode::NonBlocking, plan)) {
    state_->listener = this;
  }

  // Making a request takes as long as a short reduction does.
  static Generalized*& spare_for(const Call& call) {
    constexpr int kBits = 2;
    static constinit std::array<Generalized*, 1 << kBits> spares{};
    return spares[spread<kBits>(bits_of(call.receive))];
  }

  void run(MPI_Request& request) {
    programs_ = &request;
    has_request_ = false;
    state_->start();
  }

  void retire() { delete (is_reusable_ ? std::exchange(spare_for(call_), this) : this); }

  void going_on() override {
    const auto query = [](void* self, MPI_Status* status) {
      status->MPI_SOURCE = MPI_ANY_SOURCE;
      status->MPI_TAG = MPI_ANY_TAG;
      PMPI_Status_set_cancelled(status, 0);
      PMPI_Status_set_elements(status, MPI_BYTE, 0);
      return status->MPI_ERROR = static_cast<Generalized*>(self)->error_;
    };
    const auto release = [](void* self) {
      static_cast<Generalized*>(self)->retire();
      return int{MPI_SUCCESS};
    };
    const auto cancel = [](void*, int) { return int{MPI_SUCCESS}; };
    check(PMPI_Grequest_start(query, release, cancel, this, &request_));
    *programs_ = request_;
    has_request_ = true;
  }

  void ended(int error) override {
    error_ = error;
    if (!has_request_ &&
        error == MPI_SUCCESS) {  // any request that is complete will do, and this is the cheapest
      check(PMPI_Irecv(nullptr, 0, MPI_BYTE, MPI_PROC_NULL, 0, session_->links().comm(), programs_));
      return retire();
    }
    if (!has_request_) going_on();
    check(PMPI_Grequest_complete(request_));
  }

  Call call_;
  const Session* session_;  // these two last as long as the state
  const Choice* choice_;
  bool is_reusable_;
  std::unique_ptr<RequestState> state_;
  MPI_Request* programs_ = nullptr;  // only until start() returns
  MPI_Request request_{};
  bool has_request_ = false;
  int error_ = MPI_SUCCESS;
};

// A persistent call is a persistent receive, for a message that the rank sends itself when the call has
// ended.
class Persistent final : public RequestListener {
 public:
  Persistent(std::unique_ptr<RequestState> state, const Links& links, MPI_Request& request)
      : state_(std::move(state)), comm_(links.comm()), self_(links.addresses()[links.rank()]) {
    state_->listener = this;
    check(PMPI_Recv_init(nullptr, 0, MPI_BYTE, self_.rank, self_.side_tag(), comm_, &request));
  }

  void start() {
    in_flight_ = true;
    state_->start();
  }
  [[nodiscard]] bool in_flight() const { return in_flight_; }

 private:
  void going_on() override {}

  // A message that is too long is the one way to fail a receive.
  void ended(int error) override {
    static constexpr char kFailure = 0;
    MPI_Comm comm = comm_;
    const Address self = self_;
    in_flight_ = false;
    MPI_Request send = MPI_REQUEST_NULL;
    check(PMPI_Isend(&kFailure, error == MPI_SUCCESS ? 0 : 1, MPI_BYTE, self.rank, self.side_tag(), comm,
                     &send));
    PMPI_Request_free(&send);
  }

  std::unique_ptr<RequestState> state_;
  MPI_Comm comm_;
  Address self_;
  std::atomic<bool> in_flight_{false};
};

struct PersistentRequests {
  MpiMutex mutex;
  std::unordered_map<MPI_Request, std::unique_ptr<Persistent>> by_handle;
};

// Ranks may start persistent requests in different orders, so each has a session of its own.
void set_up_persistent(const Call& call, RequestPlan plan, MPI_Request& request) {
  const std::shared_ptr<Session> own = session_within(plan.decision.session->process_set(), call.comm);
  leave_common_tag(*own, call.comm, CallMode::Persistent);
  plan.decision.session = own.get();
  auto persistent =
      std::make_unique<Persistent>(make_request(call, CallMode::Persistent, plan), own->links(), request);
  auto& requests = immortal<PersistentRequests>();
  const std::scoped_lock lock(requests.mutex);
  requests.by_handle[request] = std::move(persistent);
}

// Only the 16-bit floats need Treefold's help on the way to stock MPI.
int forward_request(const Call& call, CallMode mode, MPI_Request& request) {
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
  if (mode == CallMode::NonBlocking && Generalized::restart(call, *request)) return MPI_SUCCESS;
  const RequestPlan plan = plan_request(call, mode);
  const Decision& decision = plan.decision;
  if (decision.way == Decision::Way::Stock || decision.error != MPI_SUCCESS) {
    decision.tally->add();
    return decision.error != MPI_SUCCESS ? raise_error(call.comm, decision.error)
                                         : forward_request(call, mode, *request);
  }
  if (mode == CallMode::Persistent) {
    set_up_persistent(call, plan, *request);
  } else {
    Generalized::start(call, plan, *request);
  }
  return MPI_SUCCESS;
} catch (...) {
  rethrow_or_abort();
}

void on_request_started(MPI_Request request) try {
  auto& requests = immortal<PersistentRequests>();
  std::unique_lock lock(requests.mutex);
  const auto found = requests.by_handle.find(request);
  if (found == requests.by_handle.end()) return;
  Persistent& persistent = *found->second;
  lock.unlock();
  persistent.start();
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
