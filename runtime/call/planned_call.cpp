#include "runtime/call/planned_call.hpp"

#include "runtime/base/assertions.hpp"
#include "runtime/base/count_range.hpp"
#include "runtime/call/repeated_call.hpp"
#include "runtime/comm/waiting.hpp"
#include "runtime/learn/learning.hpp"
#include "runtime/mpi/stock.hpp"
#include "runtime/observe/checking.hpp"
#include "runtime/observe/journal.hpp"
#include "runtime/operators/stand_ins.hpp"
#include "runtime/platform/clock.hpp"

namespace treefold::runtime {

PlannedCall::PlannedCall(const Call& call, CallMode mode, Admitted admitted,
                         std::shared_ptr<const Selection> preset)
    : call_(call), mode_(mode), admitted_(std::move(admitted)), selection_(std::move(preset)) {
  if (mode == CallMode::Blocking || !call.has_counts) return;
  if (call.counts != nullptr) counts_.assign(call.counts, call.counts + session_->size());
  if (call.counts != nullptr) call_.counts = counts_.data();
}

void PlannedCall::prepare(Session* own) {
  await_turn(*session_);
  drive_until(session_->crowded(), [&] { return settle_arguments(); });
  phase_ = Phase::Queued;
  if (own != nullptr) session_ = own;
}

bool PlannedCall::advance(Waiting waiting) {
  if (phase_ < Phase::Running) {
    if (!settle_arguments()) return false;
    begin();
  }
  if (phase_ == Phase::Running) {
    if (runs_program() && !advance_program(waiting)) return false;
    end();
  }
  if (!agreement_.poll()) return false;
  phase_ = Phase::Queued;
  return true;
}

// True once the call has been looked up.
bool PlannedCall::settle_arguments() {
  if (tally_ != nullptr) return true;
  const bool is_first = std::exchange(phase_, Phase::Checking) == Phase::Queued;
  if (is_first && session_->process_set() && (session_->observed() || looks_up_saved_costs())) {
    const QuietFloats quiet;
    agreement_ = agree_on_arguments();
  }
  if (!agreement_.poll()) return false;
  select();
  return true;
}

bool PlannedCall::looks_up_saved_costs() const {
  const auto& plans = session_->plan_cache().sources().plans;
  return !operands_.op.predefined() && !operands_.op.opaque() && !costs_ && mode_ != CallMode::NonBlocking &&
         plans && !plans->operators.empty();
}

Async<> PlannedCall::agree_on_arguments() {
  const Service& service = session_->service();
  if (session_->settings().check)
    error_ = co_await compare_across_ranks(signature_of(call_, operands_.op, service.size()), service,
                                           session_->group());
  if (error_ == MPI_SUCCESS && looks_up_saved_costs()) {
    // Ranks may run different programs, so rank 0 identifies the operator. Its handle cannot be the key,
    // since one rank may reuse a handle where another does not.
    const std::pair key(operands_.op.element(), CountRange::around(operands_.batch()).least);
    if (!session_->saved_costs.contains(key)) {
      const std::string id = co_await service.broadcast(operator_id(call_.op));
      const auto& known = session_->plan_cache().sources().plans->operators;
      const auto found = std::ranges::find(known, id, &planner::KnownOperator::id);
      session_->saved_costs[key] = nullptr;
      if (found != known.end())
        session_->saved_costs[key] =
            std::make_shared<const OperatorCosts>(make_costs(std::vector(service.size(), found->cost)));
    }
    costs_ = session_->saved_costs[key];
  }
  if (!is_recorded() || mode_ != CallMode::Blocking) co_return;
  // The second barrier is what the first would have taken with nobody late.
  const Seconds arrival = clock_now();
  co_await service.barrier();
  const Seconds all_came = clock_now();
  co_await service.barrier();
  share_.late = ((all_came - arrival) - (clock_now() - all_came)) / service.size();
}

void PlannedCall::select() {
  Session& session = *session_;
  const bool blocking = mode_ == CallMode::Blocking;
  if (operands_.op.opaque() && !session.process_set()) error_ = MPI_ERR_COMM;
  if (admitted_.on_stock && error_ == MPI_SUCCESS) {
    selection_ = std::make_shared<const Selection>(
        Selection{.row = &row_for({call_.collective, blocking, session.size(), 0, {}, admitted_.on_stock})});
    tally_ = selection_->row;
    leave_shortcut(call_, mode_, admitted_, selection_, nullptr);
    return;
  }
  if (error_ != MPI_SUCCESS || operands_.bytes() == 0) {
    selection_ = nullptr;
    tally_ = &row_for(
        {call_.collective, blocking, session.size(), 0, error_ == MPI_SUCCESS ? "empty" : "refused"});
    if (blocking && error_ == MPI_SUCCESS && Sizes::of(call_, session.size()).count == 0)
      leave_shortcut(call_, mode_, admitted_, std::make_shared<const Selection>(Selection{.row = tally_}),
                     nullptr);
    return;
  }
  // A persistent call is worth a plan whatever its root. It is not timed, and keeps what was learned before
  // it.
  const bool is_single = mode_ != CallMode::Persistent && !operands_.op.opaque();
  if (!selection_)
    selection_ = session.plan_cache().select(call_, blocking, operands_, costs_.get(),
                                             is_single ? &session.roots() : nullptr);
  // A root with no plan gets no shortcut either, since its calls must go on counting towards one.
  const bool timed = is_single && selection_->key.root != PlanKey::kAnyRoot;
  Entry* const entry = timed ? entry_for(session, selection_, call_) : session.table().find(selection_->key);
  if (entry != nullptr) selection_ = selection_for(session, *entry, selection_, timed);
  assert_that(blocking || runs_program(), "a request that has been queued has a plan");
  tally_ = selection_->row;
  if (!timed) return;
  entry_ = entry != nullptr && is_counted(session, *entry) ? entry : nullptr;
  leave_shortcut(call_, mode_, admitted_, selection_, entry_);
}

void PlannedCall::begin() {
  phase_ = Phase::Running;
  if (is_recorded()) {
    share_.combines = {};
    operands_.op.time_into(&share_.combines);
  } else if (entry_ != nullptr && entry_->calls < entry_->metered_until) {
    operands_.op.time_into(&entry_->meter);
  }
  if (entry_ != nullptr || is_recorded()) start_ = quiet_clock_now();
  tally_->add();
  if (runs_program()) {
    error_ = MPI_SUCCESS;
    return begin_program(*selection_->prepared);
  }
  if (!ran_on_stock()) return;
  Call call = call_;
  // Or its time would be missed, and an agreement would come before it.
  if (entry_ != nullptr || is_recorded() || session_->table().owes_agreement) call.caller_forwards = false;
  error_ =
      selection_->key.root == PlanKey::kAnyRoot ? broadcast_on_stock(call) : run_on_stock_in(*session_, call);
}

// For a root with no plan. The other roots take device buffers, which stock MPI may not.
int PlannedCall::broadcast_on_stock(Call call) const {
  const GpuDriver* const driver =
      operands_.input_device != nullptr ? operands_.input_device : operands_.output_device;
  if (driver == nullptr) return run_on_stock_in(*session_, call);
  auto* const device = static_cast<std::byte*>(call.receive);
  std::vector<std::byte> host(operands_.bytes());
  const auto copy = [&](std::byte* to, const std::byte* from) {
    if (!driver->copy(to, from, host.size()))
      session_->links().copy_through_mpi(to, from, host.size(), MPI_BYTE, 1);
  };
  if (operands_.input_device != nullptr) copy(host.data(), device);
  std::tie(call.receive, call.caller_forwards) = std::pair(host.data(), false);
  const int error = run_on_stock_in(*session_, call);
  if (operands_.output_device != nullptr && error == MPI_SUCCESS) copy(device, host.data());
  return error;
}

void PlannedCall::end() {
  phase_ = Phase::Learning;
  if (CallFailure failure = runs_program() ? links().take_failure() : CallFailure(); failure.failed) {
    error_ = MPI_ERR_OP;
    exception_ = std::move(failure.exception);
  }
  const bool has_met_all = selection_ && synchronises(call_.collective) && operands_.bytes() > 0 &&
                           mode_ != CallMode::Persistent && !operands_.op.opaque();
  if (entry_ == nullptr && !is_recorded() && !(has_met_all && session_->table().owes_agreement)) return;
  const QuietFloats quiet;
  const Seconds time = clock_now() - start_;
  if (is_recorded()) {
    share_.calls = session_->rank() == 0 ? 1 : 0;
    share_.largest = operands_.bytes();
    share_.time = time / session_->size();
    add_to_journal(call_, operands_.op, session_->group(), session_->size(), share_);
  }
  if (entry_ != nullptr)
    learn_from_call(*session_, *entry_, *selection_->row, operands_.bytes(), time, has_met_all);
  if (has_met_all && session_->table().owes_agreement)
    agreement_ = hold_agreements(*session_, mode_ == CallMode::Blocking ? call_.comm : MPI_COMM_NULL);
}

void ElementCall::begin_program(const PreparedProgram& prepared) {
  if (!reduction_) {
    setup_ = Reduction::Setup::of(call_, operands_, operands_.sizes.count, prepared);
    reduction_.emplace(call_, operands_, operands_.sizes, setup_, links());
  }
  reduction_->begin(session_->trace());
}

// The next request in the queue can then use this one's memory.
bool ElementCall::advance_program(Waiting waiting) {
  if (!reduction_->advance(waiting)) return false;
  if (mode_ != CallMode::Persistent) reduction_.reset();
  return true;
}

}  // namespace treefold::runtime
