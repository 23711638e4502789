#pragma once

#include <mpi.h>

#include <cstdint>
#include <vector>

namespace programs {

struct Attribute;

struct Communicator {
  MPI_Comm handle = MPI_COMM_NULL;
  int rank = 0;
  int size = 0;
  std::vector<int> world_ranks;  // of its members, in order
  std::uint64_t members = 0;     // a hash of those
  bool in_session = false;
  Attribute* attribute = nullptr;
};

// These need no message.
Communicator describe_world();
Communicator describe_self();

// For a new communicator. Its members tell each other who they are, where no tool sees it. MPI_Comm_group is
// not asked, since MPICH 5.0.2 gives a Cartesian subset its parent's group.
Communicator introduce(MPI_Comm handle, int world_rank, bool in_session);

}  // namespace programs
