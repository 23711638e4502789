#include "runtime/cxx/object_reduction.hpp"

#include <algorithm>

#include "runtime/comm/waiting.hpp"

namespace treefold::runtime {
namespace {

constexpr std::size_t kAllFrames = SIZE_MAX;

}  // namespace

ObjectReduction::ObjectReduction(const Setup& setup, std::unique_ptr<detail::Object> input,
                                 detail::Merger& merger, FirstFailure& failure)
    : session_(setup.session),
      collective_(setup.prepared.collective),
      streaming_(setup.blocking && platform::kPollsAreCheap),
      merger_(merger),
      failure_(failure),
      flow_(setup.prepared, setup.has_result),
      values_(flow_.uses.size()),
      peers_(setup.prepared.peers),
      interpreter_(setup.prepared) {
  for (std::size_t i = 0; i < values_.size(); ++i) values_[i].uses = flow_.uses[i];
  values_[Dataflow::kInput].object = std::move(input);
  mailboxes_.reserve(peers_.size());
  for (const Rank peer : peers_) mailboxes_.emplace_back(session_.links(), peer);
}

Mailbox& ObjectReduction::mailbox(Rank peer) {
  return mailboxes_[std::ranges::lower_bound(peers_, peer) - peers_.begin()];
}

void ObjectReduction::push_sends() {
  for (Mailbox& box : mailboxes_) box.flush(Waiting::Poll);
}

void ObjectReduction::unblock_peers() {
  for (Mailbox& box : mailboxes_) {
    while (box.collect(Waiting::Poll)) {
    }
  }
}

bool ObjectReduction::has_come(Value& value, std::size_t frames, Waiting waiting) {
  if (value.source < 0) return true;
  awaited_ = value.source;
  while (!value.parcel.complete && value.parcel.frames.size() < frames) {
    if (!mailbox(value.source).collect(waiting)) return false;
  }
  return true;
}

void ObjectReduction::wait_for_frames(Value& value, std::size_t frames) {
  struct Wait {
    ObjectReduction& self;
    Value& value;
    std::size_t frames;

    bool advance(Waiting waiting) {
      self.push_sends();
      return self.has_come(value, frames, waiting);
    }
    void unblock_peers() { self.unblock_peers(); }
    [[nodiscard]] Rank awaited() const { return value.source; }
  } wait{*this, value, frames};
  run_to_end(session_, collective_, wait);
}

void ObjectReduction::write(Value& value, Mailbox* to, bool keep) {
  FrameWriter writer(to != nullptr ? to->frame_bytes() : Frame::kLongest, [&](SharedFrame frame) {
    const bool more = !frame->ends_object();
    if (keep) value.parcel.add(frame);
    if (to != nullptr) to->send(std::move(frame));
    if (more && platform::kPollsAreCheap) push_sends();
  });
  value.object->write(writer);
  writer.finish();
}

// What came from another rank goes on as it is, without being read first.
bool ObjectReduction::send(Value& value, Rank peer, Waiting waiting) {
  Mailbox& to = mailbox(peer);
  if (!failure_.any() && !has_come(value, kAllFrames, waiting)) return false;
  --value.uses;
  failure_.attempt(session_.rank(), [&] {
    if (!value.parcel.complete) return write(value, &to, value.uses > 0 && peers_.size() > 1);
    for (const SharedFrame& frame : value.parcel.frames) to.send(frame);
  });
  if (failure_.any()) to.send(failure_frame(failure_.get()));
  return true;
}

bool ObjectReduction::can_take(Value& value, Waiting waiting) {
  return failure_.any() || has_come(value, streaming_ ? 1 : kAllFrames, waiting);
}

std::unique_ptr<detail::Object> ObjectReduction::take(Value& value) {
  const bool last_use = --value.uses == 0;
  if (value.object && last_use) {
    value.parcel = {};
    return std::move(value.object);
  }
  if (value.object && !value.parcel.complete) write(value, nullptr, true);
  std::size_t next = 0;
  FrameReader reader([&] {
    if (streaming_) wait_for_frames(value, next + 1);
    SharedFrame& frame = value.parcel.frames.at(next++);
    return last_use ? std::move(frame) : frame;
  });
  auto object = merger_.read(reader);
  reader.finish();
  return object;
}

bool ObjectReduction::merge(const Dataflow::Operands& operands, Waiting waiting) {
  Value& left = values_[operands.left];
  Value& right = values_[operands.right];
  // Copying the caller's value is best done while the other operand is still on its way.
  Value& input = values_[Dataflow::kInput];
  if (&left == &input || &right == &input) failure_.attempt(session_.rank(), [&] { input.object->own(); });
  if (!can_take(left, waiting) || !can_take(right, waiting)) return false;
  failure_.attempt(session_.rank(), [&] {
    values_[operands.target].object = take(left);
    merger_.merge(*values_[operands.target].object, *take(right));
  });
  return true;
}

bool ObjectReduction::deliver(Waiting waiting) {
  if (!flow_.result) return true;
  Value& value = values_[*flow_.result];
  if (!can_take(value, waiting)) return false;
  flow_.result.reset();
  failure_.attempt(session_.rank(), [&] { merger_.deliver(*take(value)); });
  return true;
}

// A move waits only for the values that it uses, and a copy only gives a value another name.
class ObjectReduction::Medium {
 public:
  static constexpr bool kOneSegment = true;
  using Operands = const Dataflow::Operands*;

  Medium(ObjectReduction& run, Waiting waiting) : run_(run), waiting_(waiting) {}

  static bool skips_bookkeeping() { return false; }
  bool run(const Move& move, std::size_t /*segment*/) const {
    const Dataflow::Operands& operands = run_.flow_.operands[move.index];
    return !operands.has_token || Interpreter::act(*this, move, &operands);
  }
  bool send(const Move& move, Operands operands) const {
    return run_.send(run_.values_[operands->left], move.peer, waiting_);
  }
  bool post(const Move& move, Operands operands) const {
    Value& value = run_.values_[operands->target];
    value.source = move.peer;
    run_.mailbox(move.peer).expect(value.parcel);
    return true;
  }
  bool fold(const Move& move, Operands operands) const { return combine(move, operands); }
  bool combine(const Move& /*move*/, Operands operands) const { return run_.merge(*operands, waiting_); }
  static bool finish(const Move& /*move*/, Operands /*operands*/) { return true; }
  static bool receive(const Move& /*move*/, Operands /*operands*/) { return true; }
  static bool copy(const Move& /*move*/, Operands /*operands*/) { return true; }

 private:
  ObjectReduction& run_;
  Waiting waiting_;
};

bool ObjectReduction::advance(Waiting waiting) {
  if (!interpreter_.advance(Medium(*this, waiting)) || !deliver(waiting)) {
    push_sends();
    return false;
  }
  // Only after a failure is anything left to receive.
  bool done = true;
  const auto attend = [&](auto settled) {
    for (std::size_t i = 0; i < peers_.size(); ++i) {
      if (settled(mailboxes_[i])) continue;
      awaited_ = peers_[i];
      done = false;
    }
  };
  attend([&](Mailbox& box) {
    while (box.collect(waiting)) {
    }
    return !box.expecting();
  });
  attend([&](Mailbox& box) { return box.flush(waiting); });
  return done;
}

}  // namespace treefold::runtime
