#pragma once

#include "runtime/loader/redirection.hpp"
#include "runtime/pmpi/names.hpp"

// The functions that stand in for the MPI library's. Each passes its calls on to that until it is aimed at a
// build of the drop-in.
namespace treefold::dispatch {

// For each of kProfilingNames, that and then the plain name; and last for the launcher's fence.
std::span<loader::Redirection> relays();
inline constexpr std::size_t kStartingRelays = 2 * pmpi::kStartingNames;
inline constexpr std::size_t kMpiRelays = 2 * pmpi::kProfilingNames.size();

// Null aims them at the originals again.
void aim_relays_at(void* build);

// The starting relays call these around the first call that reaches them.
void before_starting_mpi();
void after_starting_mpi();

}  // namespace treefold::dispatch
