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
      flow_(setup.prepared.program, setup.has_result),
      values_(flow_.uses.size()),
      peers_(setup.prepared.peers) {
  for (std::size_t i = 0; i < values_.size(); ++i) values_[i].uses = flow_.uses[i];
  values_[Dataflow::kInput].object = std::move(input);
  mailboxes_.reserve(peers_.size());
  for (const Rank peer : peers_) mailboxes_.emplace_back(session_.links(), peer);
}

Mailbox& ObjectReduction::mailbox(Rank peer) {
  return mailboxes_[std::ranges::lower_bound(peers_, peer) - peers_.begin()];
}

void ObjectReduction::push_sends() {
  for (Mailbox& box : mailboxes_) box.flush(Patience::Poll);
}

void ObjectReduction::unblock_peers() {
  for (Mailbox& box : mailboxes_) {
    while (box.collect(Patience::Poll)) {
    }
  }
}

bool ObjectReduction::has_come(Value& value, std::size_t frames, Patience patience) {
  if (value.source < 0) return true;
  awaited_ = value.source;
  while (!value.parcel.complete && value.parcel.frames.size() < frames) {
    if (!mailbox(value.source).collect(patience)) return false;
  }
  return true;
}

void ObjectReduction::wait_for_frames(Value& value, std::size_t frames) {
  struct Wait {
    ObjectReduction& self;
    Value& value;
    std::size_t frames;

    bool advance(Patience patience) {
      self.push_sends();
      return self.has_come(value, frames, patience);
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
bool ObjectReduction::send(Value& value, Rank peer, Patience patience) {
  Mailbox& to = mailbox(peer);
  if (!failure_.any() && !has_come(value, kAllFrames, patience)) return false;
  --value.uses;
  failure_.attempt(session_.rank(), [&] {
    if (!value.parcel.complete) return write(value, &to, value.uses > 0 && peers_.size() > 1);
    for (const SharedFrame& frame : value.parcel.frames) to.send(frame);
  });
  if (failure_.any()) to.send(failure_frame(failure_.get()));
  return true;
}

bool ObjectReduction::can_take(Value& value, Patience patience) {
  return failure_.any() || has_come(value, streaming_ ? 1 : kAllFrames, patience);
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

bool ObjectReduction::run(const Dataflow::Step& step, Patience patience) {
  using enum Dataflow::Step::Kind;
  Value& value = values_[step.value];
  switch (step.kind) {
    case Expect:
      value.source = step.peer;
      mailbox(step.peer).expect(value.parcel);
      return true;
    case Send: return send(value, step.peer, patience);
    case Merge: {
      Value& left = values_[step.left];
      Value& right = values_[step.right];
      // Copying the caller's value is best done while the other operand is still on its way.
      Value& input = values_[Dataflow::kInput];
      if (&left == &input || &right == &input)
        failure_.attempt(session_.rank(), [&] { input.object->own(); });
      if (!can_take(left, patience) || !can_take(right, patience)) return false;
      failure_.attempt(session_.rank(), [&] {
        value.object = take(left);
        merger_.merge(*value.object, *take(right));
      });
      return true;
    }
    case Deliver:
      if (!can_take(value, patience)) return false;
      failure_.attempt(session_.rank(), [&] { merger_.deliver(*take(value)); });
      return true;
  }
  return true;
}

bool ObjectReduction::advance(Patience patience) {
  if (!walker_.advance(
          [&](const Dataflow::Step& step, std::size_t, std::size_t) { return run(step, patience); })) {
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
    while (box.collect(patience)) {
    }
    return !box.expecting();
  });
  attend([&](Mailbox& box) { return box.flush(patience); });
  return done;
}

}  // namespace treefold::runtime
