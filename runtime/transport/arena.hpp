#pragma once

#include <deque>
#include <memory>

#include "runtime/base/mpi.hpp"
#include "runtime/transport/arena_layout.hpp"

namespace treefold::runtime {

// The shared memory of the ranks on one host, for all of their communicators.
class Arena {
 public:
  struct Members {
    std::vector<Rank> neighbours;  // on this host, two or more, ascending
    Rank rank = 0;
    std::int64_t id = 0;  // the same on all, and new
    std::size_t ranks_on_host = 0;
    bool whole_job = false;
  };

  // All neighbours call it, and `meet` returns once all have called that. Null if this rank has no shared
  // memory, whatever the others have. By the time that this returns, the segment has no name and no
  // descriptor.
  static std::unique_ptr<Arena> attach(Members members, const std::function<void()>& meet);

  Arena(const Arena&) = delete;
  Arena& operator=(const Arena&) = delete;
  ~Arena();

  [[nodiscard]] Pool& pool() { return *pool_; }
  // Null unless the peer has attached too.
  [[nodiscard]] Channel* channel_to(Rank peer);

 private:
  Arena(Members members, ArenaLayout layout);

  bool map(const std::string& name);
  [[nodiscard]] bool leaves_room_for_mpi(Bytes bytes) const;
  [[nodiscard]] std::size_t index_of(Rank rank) const;

  Members members_;
  ArenaLayout layout_;
  std::size_t self_;
  std::byte* memory_ = nullptr;
  std::optional<Pool> pool_;
  std::deque<Channel> channels_;  // by neighbour, but for this rank
};

}  // namespace treefold::runtime
