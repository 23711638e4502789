#pragma once

#include <memory>
#include <mutex>
#include <optional>

#include "runtime/base/mpi.hpp"
#include "runtime/transport/channel.hpp"

namespace treefold::runtime {

// The shared memory of the ranks on one host. Each rank has a fixed number of inboxes and lends one to each
// of its communicators. An inbox holds a ring from every other rank of the host; only its owner reads
// messages there, so it is idle, and can be lent again, as soon as the owner's last reduction has ended.
class Arena {
 public:
  static constexpr int kInboxes = 12;
  enum class Inbox : std::int32_t { None = -1 };

  // Collective over `comm`. `neighbours` are the ranks on this rank's host, ascending, and `id` is the same
  // on all and new. Null if this rank has no shared memory, whatever the others have. By the time that this
  // returns, the segment has no name and no descriptor.
  static std::unique_ptr<Arena> attach(MPI_Comm comm, std::int64_t id, std::vector<Rank> neighbours,
                                       Rank rank);

  Arena(const Arena&) = delete;
  Arena& operator=(const Arena&) = delete;
  ~Arena();

  // An empty inbox with its memory reserved, or None if all are lent or /dev/shm is short of space.
  Inbox claim();
  void release(Inbox inbox);

  [[nodiscard]] bool holds(Rank rank) const;
  [[nodiscard]] Channel channel(Inbox mine, Rank peer, Inbox theirs, Spoilage& spoilage) const;

 private:
  enum class State : std::uint8_t { Unreserved, Free, Lent };

  Arena(std::vector<Rank> neighbours, Rank rank);

  bool map(const std::string& name);
  bool reserve(Inbox inbox);
  [[nodiscard]] std::size_t index_of(Rank rank) const;
  [[nodiscard]] Bytes total_bytes() const {
    return roll_bytes_ + inbox_bytes_ * kInboxes * neighbours_.size();
  }
  [[nodiscard]] Bytes offset_of(std::size_t owner, Inbox inbox) const;
  [[nodiscard]] RingView ring(std::size_t sender, std::size_t owner, Inbox inbox) const;

  std::vector<Rank> neighbours_;
  std::size_t self_;
  Bytes roll_bytes_;  // the head of the segment, where each rank that has attached sets a byte
  Bytes cell_bytes_;
  Bytes rings_bytes_;  // the head of an inbox; its cells follow
  Bytes inbox_bytes_;
  std::byte* memory_ = nullptr;
  std::mutex mutex_;
  std::array<State, kInboxes> states_{};
};

}  // namespace treefold::runtime
