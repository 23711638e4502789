#pragma once

#include <deque>
#include <memory>

#include "runtime/mpi/service.hpp"
#include "runtime/transport/arena_layout.hpp"

namespace treefold::runtime {

// The shared memory of the ranks on one host, for all of their communicators.
class Arena {
 public:
  // Collective over `neighbours`: the ranks of a host, two or more, in the order of their addresses. Null if
  // this rank has no shared memory, whatever the others have. The segment has no name, and by the time that
  // this is done no descriptor.
  static Async<std::unique_ptr<Arena>> attach(MPI_Comm comm, std::vector<Address> neighbours, Rank own);

  Arena(const Arena&) = delete;
  Arena& operator=(const Arena&) = delete;
  ~Arena();

  [[nodiscard]] Pool& pool() { return *pool_; }
  // Null unless the peer has attached too.
  [[nodiscard]] Channel* channel_to(Rank peer);

 private:
  Arena(std::span<const Address> neighbours, Rank own, ArenaLayout layout);

  bool map(int file);
  [[nodiscard]] std::size_t index_of(Rank rank) const;

  std::vector<Rank> neighbours_;  // ascending
  ArenaLayout layout_;
  std::size_t self_;
  std::byte* memory_ = nullptr;
  std::optional<Pool> pool_;
  std::deque<Channel> channels_;  // by neighbour, but for this rank
};

}  // namespace treefold::runtime
