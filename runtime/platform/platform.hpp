#pragma once

#include <mpi.h>

#include <cstdint>
#include <memory>
#include <optional>
#include <span>

#include "planner/costs/network_class.hpp"

// The seam between Treefold and what it runs on: a real MPI library, or SimGrid's simulated one. This file
// and clock.hpp have one definition for each, in platform/. No other code knows that there is a simulator.
namespace treefold::runtime::platform {

#ifdef TREEFOLD_SIMGRID
inline constexpr bool kIsReal = false;
#else
inline constexpr bool kIsReal = true;
#endif

// Each rank has its own stack, threads, libraries and cores, and can share memory with its neighbours.
inline constexpr bool kRanksAreProcesses = kIsReal;
// A look at a request costs next to nothing. Otherwise a rank must block in MPI whenever it waits.
inline constexpr bool kPollsAreCheap = kIsReal;
// A short message travels even while its receive is not posted.
inline constexpr bool kSendsAreEager = kIsReal;
// Timings need repeating, hosts' clocks differ, and kernels take time.
inline constexpr bool kTimesVary = kIsReal;

// Lets MPI move the program's own messages, which a peer may need before it joins a reduction.
void drive_mpi();

// MPI_Iallreduce in place, with MPI_BOR. If `may_wait`, it may return a request that is null already.
MPI_Request start_bitwise_or(std::span<std::uint32_t> words, MPI_Comm comm, bool may_wait);
void allgather(const void* mine, int bytes, void* all, MPI_Comm comm);

// Memory whose contents nobody reads, if there is a cheaper kind of that. Otherwise null.
using Memory = std::unique_ptr<std::byte, void (*)(void*)>;
Memory unread_memory(std::size_t bytes);

// What this host's devices, and the MPI library's choice among them, say of the network.
planner::NetworkClass network_class();

}  // namespace treefold::runtime::platform
