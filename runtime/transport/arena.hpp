#pragma once

#include <memory>

#include "runtime/mpi/service.hpp"
#include "runtime/transport/endpoint.hpp"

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

  [[nodiscard]] Endpoint& endpoint() { return *endpoint_; }
  // Null unless the peer has attached too.
  [[nodiscard]] Channel* channel_to(Rank peer);

 private:
  Arena(std::span<const Address> neighbours, Rank own);

  bool map(int file, bool copies_directly);
  [[nodiscard]] std::size_t index_of(Rank rank) const;

  std::vector<Rank> neighbours_;  // ascending
  Segment segment_;
  std::optional<Endpoint> endpoint_;
};

}  // namespace treefold::runtime
