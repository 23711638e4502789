#pragma once

#include <mutex>

#include "runtime/mpi/call.hpp"

// Whether stock MPI would reject a call. It does so without waiting for other ranks, so such a call holds no
// vote.
namespace treefold::runtime {

// What no MPI library accepts.
bool is_malformed(const Call& call, Rank rank, Rank ranks);
// Whether MPI rejects this call's type, or its operator on that.
bool rejects_pair(const Call& call);
// Whether the call has one array as both buffers, and MPI minds. Open MPI lets a single element pass.
bool rejects_aliasing(const Call& call, Rank rank);

// A communicator of this rank alone, whose errors return. With it Treefold can ask MPI about arguments and
// leave the program's error handlers alone. Collectives on it need this object to live.
class QuietComm {
 public:
  QuietComm();
  [[nodiscard]] MPI_Comm get() const { return comm_; }

 private:
  std::scoped_lock<std::mutex> lock_;
  MPI_Comm comm_;
};

}  // namespace treefold::runtime
