#include "communicator.hpp"

#include <numeric>
#include <utility>

#include "data.hpp"

namespace programs {
namespace {

Communicator with_members(MPI_Comm handle, std::vector<int> world_ranks) {
  Communicator comm{handle};
  MPI_Comm_rank(handle, &comm.rank);
  comm.size = static_cast<int>(world_ranks.size());
  comm.members = std::accumulate(world_ranks.begin(), world_ranks.end(), std::uint64_t{0}, mix);
  comm.world_ranks = std::move(world_ranks);
  return comm;
}

std::vector<int> one_for_each_rank(MPI_Comm handle) {
  int size = 0;
  MPI_Comm_size(handle, &size);
  std::vector<int> ranks(size);
  std::iota(ranks.begin(), ranks.end(), 0);
  return ranks;
}

}  // namespace

Communicator describe_world() { return with_members(MPI_COMM_WORLD, one_for_each_rank(MPI_COMM_WORLD)); }

Communicator describe_self() { return with_members(MPI_COMM_SELF, {describe_world().rank}); }

Communicator introduce(MPI_Comm handle, int world_rank, bool in_session) {
  if (handle == MPI_COMM_NULL) return {};
  std::vector<int> world_ranks = one_for_each_rank(handle);
  PMPI_Allgather(&world_rank, 1, MPI_INT, world_ranks.data(), 1, MPI_INT, handle);
  Communicator comm = with_members(handle, std::move(world_ranks));
  comm.in_session = in_session;
  return comm;
}

}  // namespace programs
