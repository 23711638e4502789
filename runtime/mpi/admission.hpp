#pragma once

#include <cstdlib>
#include <optional>

#include "runtime/base/mpi.hpp"
#include "runtime/base/reason.hpp"

// Whether a communicator's first call leads to an agreement, which each rank works out alone. A drop-in that
// could not load its library must still vote just when the others do, so it compiles these rules too, and
// finds MPI's functions in its own way.
#ifndef TREEFOLD_MPI
#define TREEFOLD_MPI(function) function
#define TREEFOLD_MPI_OPTIONAL(Symbol, name) optional_symbol<Symbol>(name)
#endif

namespace treefold::runtime {

// Under fault tolerance a call must end when a peer dies or revokes, which only MPI hears of.
inline bool tolerates_faults() {
#ifdef OPEN_MPI
  // NOLINTNEXTLINE(bugprone-dynamic-static-initializers): threads that race store the same
  static const bool* const enabled = TREEFOLD_MPI_OPTIONAL(const bool, "ompi_ftmpi_enabled");
  return enabled != nullptr && *enabled;
#else
  for (const char* name : {"MPIR_CVAR_ENABLE_FT", "MPIR_PARAM_ENABLE_FT", "MPICH_ENABLE_FT"}) {
    const char* const value = std::getenv(name);
    if (value != nullptr && *value != '0') return true;
  }
  return false;
#endif
}

// Nothing can be kept on such a communicator, so this is asked at each of its calls.
inline std::optional<Reason> reason_not_to_register(MPI_Comm comm) {
  if (comm == MPI_COMM_NULL || comm == MPI_Comm{}) return Reason::InvalidArguments;
  int started = 0;
  int ended = 0;
  TREEFOLD_MPI(PMPI_Initialized)(&started);
  TREEFOLD_MPI(PMPI_Finalized)(&ended);
  if (started == 0 || ended != 0) return Reason::NoWorld;
#ifdef MPICH
  using Test = int(MPI_Comm, int*);
  static Test* const test = TREEFOLD_MPI_OPTIONAL(Test, "PMPIX_Comm_test_threadcomm");
  int of_threads = 0;
  if (test != nullptr) test(comm, &of_threads);
  if (of_threads != 0) return Reason::ExtendedCommunicator;
#endif
  return {};
}

inline bool is_intercommunicator(MPI_Comm comm) {
  int inter = 0;
  return TREEFOLD_MPI(PMPI_Comm_test_inter)(comm, &inter) != MPI_SUCCESS || inter != 0;
}

// Whether it has any of these ranks of MPI_COMM_WORLD.
inline bool has_any_of(MPI_Comm comm, std::span<const int> ranks) {
  if (ranks.empty()) return false;
  MPI_Group own = MPI_GROUP_NULL;
  MPI_Group world = MPI_GROUP_NULL;
  TREEFOLD_MPI(PMPI_Comm_group)(comm, &own);
  TREEFOLD_MPI(PMPI_Comm_group)(MPI_COMM_WORLD, &world);
  int here = MPI_UNDEFINED;
  for (std::size_t i = 0; i < ranks.size() && here == MPI_UNDEFINED; ++i)
    TREEFOLD_MPI(PMPI_Group_translate_ranks)(world, 1, &ranks[i], own, &here);
  for (MPI_Group* group : {&own, &world}) TREEFOLD_MPI(PMPI_Group_free)(group);
  return here != MPI_UNDEFINED;
}

// Processes that were spawned or connected may have no Treefold, and may leave before this job ends.
inline bool joins_several_jobs(MPI_Comm comm) {
  if (!platform::kRanksAreProcesses || comm == MPI_COMM_WORLD) return false;
  MPI_Group own = MPI_GROUP_NULL;
  MPI_Group world = MPI_GROUP_NULL;
  MPI_Group outside = MPI_GROUP_NULL;
  TREEFOLD_MPI(PMPI_Comm_group)(comm, &own);
  TREEFOLD_MPI(PMPI_Comm_group)(MPI_COMM_WORLD, &world);
  TREEFOLD_MPI(PMPI_Group_difference)(own, world, &outside);
  int strangers = 0;
  TREEFOLD_MPI(PMPI_Group_size)(outside, &strangers);
  for (MPI_Group* group : {&own, &world, &outside}) TREEFOLD_MPI(PMPI_Group_free)(group);
  return strangers > 0;
}

// What each rank can tell alone, and all tell alike. `absent` are the ranks of MPI_COMM_WORLD that are known
// to lack the drop-in.
inline std::optional<Reason> reason_never_to_agree(MPI_Comm comm, std::span<const int> absent) {
  if (is_intercommunicator(comm)) return Reason::Intercommunicator;
  if (tolerates_faults()) return Reason::FaultTolerance;
  if (joins_several_jobs(comm)) return Reason::SeveralJobs;
  return has_any_of(comm, absent) ? std::optional(Reason::MissingPreload) : std::nullopt;
}

}  // namespace treefold::runtime
