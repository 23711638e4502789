#pragma once

#include "runtime/platform/mpi.hpp"

namespace treefold::runtime {

// The longest messages that the library sends without a handshake; 0 where that is not known.
struct EagerLimits {
  std::uint32_t in_host = 0;
  std::uint32_t between_hosts = 0;
};

// What differs among MPI libraries and their versions. A function that the library lacks is null.
struct MpiTraits {
  static constexpr int kNoStream = 0x3c000000;  // MPICH's MPIX_STREAM_NULL

  // Whether MPI can be made to advance Treefold's requests from within any of its calls.
  [[nodiscard]] bool has_progress_hook() const {
    return register_progress != nullptr || start_async != nullptr;
  }

  int (*register_progress)(int (*)()) = nullptr;             // Open MPI's hook
  int (*start_async)(int (*)(void*), void*, int) = nullptr;  // MPICH's
  // A generalized request that MPICH polls while it is waited for.
  int (*start_polled)(MPI_Grequest_query_function*, MPI_Grequest_free_function*,
                      MPI_Grequest_cancel_function*, int (*)(void*, MPI_Status*),
                      int (*)(int, void**, double, MPI_Status*), void*, MPI_Request*) = nullptr;
  int (*test_threadcomm)(MPI_Comm, int*) = nullptr;
  int (*is_complete)(MPI_Request) = nullptr;  // a test that stays out of the progress engine
  int (*get_stream)(MPI_Comm, int, int*) = nullptr;
  int (*reduce_scatter_c)(const void*, void*, const MPI_Count*, MPI_Datatype, MPI_Op, MPI_Comm) = nullptr;
  int (*reduce_scatter_block_c)(const void*, void*, MPI_Count, MPI_Datatype, MPI_Op, MPI_Comm) = nullptr;
  EagerLimits eager;
  bool is_open_mpi_5 = false;  // or later
  bool yields_when_idle = false;
  bool tolerates_faults = false;  // a call must then end when a peer dies or revokes, which only MPI hears of
  bool offloads = false;          // the job has told it to reduce in the network's switches
};

// Found at the first call. The library that the program runs with may not be the one of the build.
const MpiTraits& mpi_traits();

}  // namespace treefold::runtime
