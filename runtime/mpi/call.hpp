#pragma once

#include "runtime/platform/message.hpp"
#include "runtime/platform/mpi.hpp"
#include "runtime/settings/call_mode.hpp"

namespace treefold::runtime {

// The arguments of a collective, as the program gave them.
struct Call {
  Collective collective = Collective::Allreduce;
  const void* send = nullptr;
  void* receive = nullptr;
  MPI_Count count = 0;  // in a reduce-scatter without `counts`, of every block
  MPI_Datatype type{};
  MPI_Op op{};
  Rank root = 0;
  MPI_Comm comm{};
  bool caller_forwards = false;  // instead of going to stock MPI, the call returns kLeftToCaller
  bool has_counts = false;       // a reduce-scatter with one of the arrays below
  const int* counts = nullptr;
  const MPI_Count* large_counts = nullptr;

  bool operator==(const Call&) const = default;

  [[nodiscard]] MPI_Count block(Rank rank) const {
    if (!has_counts) return count;
    return counts != nullptr ? counts[rank] : large_counts[rank];
  }
  [[nodiscard]] bool has_result_on(Rank rank) const { return gets_result(collective, rank, root); }
  // Whether MPI looks at the receive buffer there, which on rank 0 of an exclusive scan may hold the input.
  [[nodiscard]] bool has_receive_on(Rank rank) const { return !ends_at_root(collective) || rank == root; }
  [[nodiscard]] bool reads_on(Rank rank) const { return !starts_at_root(collective) || rank == root; }
  [[nodiscard]] bool writes_on(Rank rank) const {
    return (starts_at_root(collective) ? rank != root : has_result_on(rank)) && block(rank) > 0;
  }
};

inline Call bcast_call(void* buffer, MPI_Count count, MPI_Datatype type, Rank root, MPI_Comm comm) {
  return {Collective::Bcast, MPI_IN_PLACE, buffer, count, type, {}, root, comm};
}

// The ranks reduce `nothing`.
inline Call barrier_call(std::byte& nothing, MPI_Comm comm) {
  return {Collective::Barrier, MPI_IN_PLACE, &nothing, 1, {}, {}, 0, comm};
}

// GCC clears a larger struct with a string instruction, which would add a third to the shortest call.
static_assert(sizeof(Call) <= 88);

// No MPI code is negative.
inline constexpr int kLeftToCaller = -1;

// Raises `code` as MPI would, through the communicator's handler, and returns it.
inline int raise_error(MPI_Comm comm, int code) {
  if (code != MPI_SUCCESS) may_throw_to_program([&] { return PMPI_Comm_call_errhandler(comm, code); });
  return code;
}

}  // namespace treefold::runtime
