#pragma once

#include "runtime/comm/session.hpp"
#include "runtime/cxx/dataflow.hpp"
#include "runtime/cxx/failures.hpp"
#include "runtime/cxx/mailbox.hpp"
#include "treefold/detail/engine.hpp"

namespace treefold::runtime {

// One run of a PreparedProgram over an object. After an exception it still sends and receives every message,
// with the failure in place of the objects, so no rank is left waiting and the communicator stays usable.
class ObjectReduction {
 public:
  struct Setup {
    Session& session;
    const PreparedProgram& prepared;
    bool has_result;
    bool blocking;  // so advance() may wait, and starts to read an object before all of it has come
  };

  ObjectReduction(const Setup& setup, std::unique_ptr<detail::Object> input, detail::Merger& merger,
                  FirstFailure& failure);
  ObjectReduction(const ObjectReduction&) = delete;
  ObjectReduction& operator=(const ObjectReduction&) = delete;

  bool advance(Waiting waiting);
  void unblock_peers();
  [[nodiscard]] Rank awaited() const { return awaited_; }

 private:
  // As an object, as frames, or both.
  struct Value {
    std::unique_ptr<detail::Object> object;
    Parcel parcel;
    Rank source = -1;
    int uses = 0;  // still to come
  };

  class Medium;

  bool merge(const Dataflow::Operands& operands, Waiting waiting);
  bool deliver(Waiting waiting);
  bool send(Value& value, Rank peer, Waiting waiting);
  bool can_take(Value& value, Waiting waiting);
  std::unique_ptr<detail::Object> take(Value& value);
  void write(Value& value, Mailbox* to, bool keep);
  bool has_come(Value& value, std::size_t frames, Waiting waiting);
  void wait_for_frames(Value& value, std::size_t frames);
  void push_sends();
  Mailbox& mailbox(Rank peer);

  Session& session_;
  Collective collective_;
  bool streaming_;
  detail::Merger& merger_;
  FirstFailure& failure_;
  Dataflow flow_;
  std::vector<Value> values_;
  std::vector<Rank> peers_;  // ascending
  std::vector<Mailbox> mailboxes_;
  Interpreter interpreter_;
  Rank awaited_ = 0;
};

}  // namespace treefold::runtime
