#include "runtime/cxx/mailbox.hpp"

namespace treefold::runtime {
namespace {

// A rank that can poll must come back to start the frames that wait.
Waiting polling_if_cheap(Waiting waiting) { return platform::kPollsAreCheap ? Waiting::Poll : waiting; }

}  // namespace

void Mailbox::send(SharedFrame frame) {
  waiting_.push_back(std::move(frame));
  start_sends();
}

void Mailbox::start_sends() {
  // A late receiver would have to buffer the start of every message. A rank that blocks in its
  // receives could not come back for the rest.
  constexpr std::size_t kMostInFlight = platform::kPollsAreCheap ? 16 : SIZE_MAX;
  for (; !waiting_.empty() && leaving_.size() < kMostInFlight; waiting_.pop_front()) {
    auto& [frame, parts] = leaving_.emplace_back(Outgoing{std::move(waiting_.front())});
    links_.start_send(parts[0], peer_, {frame->data(), in_memory() ? kHeadBytes : frame->bytes()},
                      in_memory() ? 1 : Frame::kLongest);
    if (is_split(*frame))
      links_.start_send(parts[1], peer_, {frame->data() + kHeadBytes, frame->bytes() - kHeadBytes});
  }
}

bool Mailbox::flush(Waiting waiting) {
  while (!leaving_.empty()) {
    links_.push_sends();
    auto& [frame, parts] = leaving_.front();
    if (!Links::sent(parts[is_split(*frame) ? 1 : 0], polling_if_cheap(waiting))) return false;
    leaving_.pop_front();
    start_sends();
  }
  return true;
}

void Mailbox::expect(Parcel& parcel) {
  expected_.push_back(&parcel);
  if (expected_.size() == 1) post_next();
}

void Mailbox::post_next() {
  if (in_memory()) return links_.post(arrival_, peer_, head_);
  arriving_ = std::make_shared<Frame>(Frame::kLongest);
  links_.post_up_to(arrival_, peer_, {arriving_->data(), Frame::kLongest});
}

bool Mailbox::collect(Waiting waiting) {
  if (!expecting() || !links_.received(arrival_, polling_if_cheap(waiting))) return false;
  if (!arriving_) {
    Frame::Header header{};
    std::memcpy(&header, head_.data(), sizeof header);
    const Bytes bytes = std::max(kHeadBytes, sizeof header + header.payload);
    arriving_ = std::make_shared<Frame>(bytes);
    std::memcpy(arriving_->data(), head_.data(), kHeadBytes);
    if (bytes > kHeadBytes) {
      links_.post(arrival_, peer_, {arriving_->data() + kHeadBytes, bytes - kHeadBytes});
      if (!links_.received(arrival_, polling_if_cheap(waiting))) return false;
    }
  }
  Parcel& parcel = *expected_.front();
  parcel.add(std::move(arriving_));
  if (parcel.complete) expected_.pop_front();
  if (expecting()) post_next();
  return true;
}

}  // namespace treefold::runtime
