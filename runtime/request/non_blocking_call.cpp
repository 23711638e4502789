#include "runtime/request/non_blocking_call.hpp"

namespace treefold::runtime {

namespace {

// For a call whose turn has not come. The shortcut may be gone by then, but it shows what route() would say.
std::optional<Admitted> admit_by_shortcut(const Call& call, Session& session) {
  std::unique_lock lock(session.shortcuts().changing);
  Sizes sizes;
  const Shortcut* const shortcut = find_shortcut(call, CallMode::NonBlocking, session, sizes);
  if (shortcut == nullptr) return {};
  Admitted admitted{&session, shortcut->operands, shortcut->declared_costs, shortcut->declarations};
  lock.unlock();  // the checks call MPI, whose progress engine may be waiting for it
  admitted.operands.sizes = sizes;
  const Operator& op = admitted.operands.op;
  if (!is_current(op, admitted.declarations) || !has_plain_buffers(call, session.rank(), op, sizes.count))
    return {};
  return admitted;
}

}  // namespace

Way route_request(const Call& call, CallMode mode) {
  const Communicator* const communicator = mode == CallMode::NonBlocking ? recall(call.comm) : nullptr;
  if (communicator != nullptr && std::holds_alternative<Ready>(communicator->state)) {
    Session& session = *communicator->session;
    if (session.queue().idle()) {
      Sizes sizes;
      if (const Shortcut* const shortcut = shortcut_in_turn(call, mode, session, sizes))
        return Repeated{&session, shortcut, sizes};
    } else if (std::optional<Admitted> admitted = admit_by_shortcut(call, session)) {
      return *std::move(admitted);
    }
  }
  return std::visit([](auto way) -> Way { return way; }, route(call, mode));
}

NonBlockingCall::NonBlockingCall(const Call& call, const Repeated& way)
    : call_(call), session_(*way.session), lane_(session_.next_lane()) {
  repeat(*way.shortcut, way.sizes);
}

NonBlockingCall::NonBlockingCall(const Call& call, const Admitted& way)
    : call_(call), session_(*way.session), lane_(session_.next_lane()), admitted_(way) {
  admitted_->lane = lane_;
  if (call.counts != nullptr) counts_.assign(call.counts, call.counts + session_.size());
  if (call.counts != nullptr) call_.counts = counts_.data();
}

// A long call keeps the network busy by itself, and several would need the memory of each.
void NonBlockingCall::repeat(const Shortcut& shortcut, Sizes sizes) {
  constexpr Bytes kLongestBesideOthers = 256 << 10;
  links_ = &session_.links(lane_);
  shares_turn_ = session_.has_lanes() && sizes.count * shortcut.operands.op.element() <= kLongestBesideOthers;
  repeated_.emplace(call_, session_, *links_, shortcut, sizes);
}

bool NonBlockingCall::try_shortcut() {
  if (!admitted_) return links_ != nullptr;
  Sizes sizes;
  const Shortcut* const shortcut = shortcut_in_turn(call_, CallMode::NonBlocking, session_, sizes);
  if (shortcut == nullptr) return false;
  admitted_.reset();
  repeat(*shortcut, sizes);
  return true;
}

bool NonBlockingCall::advance(Waiting waiting) {
  if (admitted_ && !try_shortcut()) {
    planned_ = std::make_unique<ElementCall>(call_, CallMode::NonBlocking, *std::move(admitted_));
    admitted_.reset();
  }
  if (planned_) return planned_->advance(waiting);
  if (!repeated_) return true;
  if (!repeated_->advance(waiting)) return false;
  if (links_->take_failure().failed) error_ = MPI_ERR_OP;
  repeated_.reset();
  return true;
}

void NonBlockingCall::unblock_peers() {
  if (repeated_) repeated_->unblock_peers();
  if (planned_) planned_->unblock_peers();
}

}  // namespace treefold::runtime
