#pragma once

#include <list>

#include "runtime/cxx/frames.hpp"
#include "runtime/transport/links.hpp"

namespace treefold::runtime {

// Frames to and from one peer. Sending never waits, so the ranks cannot deadlock whatever the sizes.
class Mailbox {
 public:
  Mailbox(Links& links, Rank peer) : links_(links), peer_(peer) {}

  // Small in shared memory, where the reader can start at once; large where each message costs a latency.
  [[nodiscard]] Bytes frame_bytes() const { return in_memory() ? Frame::kLongestInMemory : Frame::kLongest; }

  void send(SharedFrame frame);
  // True once everything has left.
  bool flush(Waiting waiting);

  // The peer's next object goes to `parcel`, which must stay in place.
  void expect(Parcel& parcel);
  // Takes one frame. False if none has come, or none is expected.
  bool collect(Waiting waiting);
  [[nodiscard]] bool expecting() const { return !expected_.empty(); }

 private:
  // Shared memory needs each size beforehand, so there a frame goes as a head of fixed size and the rest.
  // The head is as long as can arrive in the time of one cache line.
  static constexpr Bytes kHeadBytes = 256;

  struct Outgoing {
    SharedFrame frame;
    std::array<Transfer, 2> parts{};
  };

  [[nodiscard]] bool in_memory() const { return links_.shares_memory(peer_); }
  [[nodiscard]] bool is_split(const Frame& frame) const { return in_memory() && frame.bytes() > kHeadBytes; }
  void start_sends();
  void post_next();

  Links& links_;
  Rank peer_;
  std::list<SharedFrame> waiting_;
  std::list<Outgoing> leaving_;
  std::list<Parcel*> expected_;
  std::shared_ptr<Frame> arriving_;  // null while a head is awaited
  Transfer arrival_{};
  std::array<std::byte, kHeadBytes> head_{};
};

}  // namespace treefold::runtime
