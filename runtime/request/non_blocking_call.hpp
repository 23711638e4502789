#pragma once

#include "runtime/call/planned_call.hpp"
#include "runtime/call/repeated_call.hpp"

namespace treefold::runtime {

// A non-blocking call that can take a shortcut at once.
struct Repeated {
  Session* session;
  const Shortcut* shortcut;
  Sizes sizes;
};

using Way = std::variant<Repeated, Admitted, Declined>;
// As route(), for a call that makes a request.
Way route_request(const Call& call, CallMode mode);

// A non-blocking call on elements. When its turn comes it takes a shortcut, or else the long way.
class NonBlockingCall {
 public:
  NonBlockingCall(const Call& call, const Repeated& way);
  NonBlockingCall(const Call& call, const Admitted& way);

  bool advance(Waiting waiting);
  // Whether it has begun by a shortcut, or can now. It then needs only its lane, and not the whole turn.
  bool try_shortcut();
  [[nodiscard]] bool shares_turn() const { return shares_turn_; }

  void unblock_peers();
  [[nodiscard]] Rank awaited() const {
    return repeated_ ? repeated_->awaited() : planned_ ? planned_->awaited() : -1;
  }
  [[nodiscard]] int error() const { return planned_ ? planned_->error() : error_; }

 private:
  void repeat(const Shortcut& shortcut, Sizes sizes);

  Call call_;
  Session& session_;
  std::size_t lane_;
  Links* links_ = nullptr;  // once it has begun by a shortcut
  bool shares_turn_ = false;
  int error_ = MPI_SUCCESS;
  std::vector<int> counts_;  // the C API lets a request outlast the program's
  std::unique_ptr<ElementCall> planned_;
  std::optional<Admitted> admitted_;  // until it begins
  std::optional<RepeatedCall> repeated_;
};

}  // namespace treefold::runtime
