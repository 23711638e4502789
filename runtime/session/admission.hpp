#pragma once

#include <pthread.h>

#include <atomic>
#include <cstdlib>
#include <optional>

#include "runtime/calls/call.hpp"
#include "runtime/diagnostics/reason.hpp"

// Whether a communicator's first call leads to a vote, which each rank works out alone. A drop-in that could
// not load its library must still vote just when the others do, so it compiles these rules too, and finds
// MPI's functions in its own way.
#ifndef TREEFOLD_MPI
#define TREEFOLD_MPI(function) function
#define TREEFOLD_MPI_OPTIONAL(Symbol, name) optional_symbol<Symbol>(name)
#endif

namespace treefold::runtime {

// Under fault tolerance a call must end when a peer dies or revokes, which only MPI hears of.
inline bool tolerates_faults() {
#ifdef OPEN_MPI
  const bool* const enabled = TREEFOLD_MPI_OPTIONAL(const bool, "ompi_ftmpi_enabled");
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
  int of_threads = 0;
  if (Test* const test = TREEFOLD_MPI_OPTIONAL(Test, "PMPIX_Comm_test_threadcomm")) test(comm, &of_threads);
  if (of_threads != 0) return Reason::ExtendedCommunicator;
#endif
  return {};
}

inline bool is_intercommunicator(MPI_Comm comm) {
  int inter = 0;
  return TREEFOLD_MPI(PMPI_Comm_test_inter)(comm, &inter) != MPI_SUCCESS || inter != 0;
}

// Processes that were spawned or connected may have no Treefold, and may leave before this job ends.
inline bool joins_several_jobs(MPI_Comm comm) {
  if (kSimulated || comm == MPI_COMM_WORLD) return false;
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

// What no MPI library accepts.
inline bool is_malformed(const Call& call, Rank rank, Rank ranks) {
  if (call.op == MPI_OP_NULL || call.op == MPI_Op{} || call.type == MPI_DATATYPE_NULL ||
      call.type == MPI_Datatype{} || call.root < 0 || call.root >= ranks || call.count < 0) {
    return true;
  }
  bool empty = call.count == 0;
  if (call.has_counts) {
    if (call.counts == nullptr && call.large_counts == nullptr) return true;
    for (Rank owner = 0; owner < ranks; ++owner) {
      if (call.block(owner) < 0) return true;
      empty = empty && call.block(owner) == 0;
    }
  }
  if (empty) return false;
  if (call.send == MPI_IN_PLACE) return !call.has_result_on(rank) || call.receive == MPI_IN_PLACE;
  return call.writes_on(rank) && call.receive == MPI_IN_PLACE;
}

// Makes a call on this rank alone, with errors returning: what MPI checks depends on its version and
// settings.
inline bool stock_accepts(Collective collective, const void* send, void* receive, int count,
                          MPI_Datatype type, MPI_Op op) {
  if (kSimulated) return true;
  static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
  pthread_mutex_lock(&mutex);
  MPI_Comm self = MPI_COMM_SELF;
  // Open MPI raises some of a communicator's errors on MPI_COMM_WORLD.
  std::pair<MPI_Comm, MPI_Errhandler> handlers[] = {{self, {}}, {MPI_COMM_WORLD, {}}};
  for (auto& [comm, handler] : handlers) {
    TREEFOLD_MPI(PMPI_Comm_get_errhandler)(comm, &handler);
    TREEFOLD_MPI(PMPI_Comm_set_errhandler)(comm, MPI_ERRORS_RETURN);
  }
  const int code = collective == Collective::Reduce
                       ? TREEFOLD_MPI(PMPI_Reduce)(send, receive, count, type, op, 0, self)
                   : collective == Collective::Allreduce
                       ? TREEFOLD_MPI(PMPI_Allreduce)(send, receive, count, type, op, self)
                       : TREEFOLD_MPI(PMPI_Reduce_scatter)(send, receive, &count, type, op, self);
  for (auto& [comm, handler] : handlers) {
    TREEFOLD_MPI(PMPI_Comm_set_errhandler)(comm, handler);
    TREEFOLD_MPI(PMPI_Errhandler_free)(&handler);
  }
  pthread_mutex_unlock(&mutex);
  return code == MPI_SUCCESS;
}

// Whether MPI rejects this call's operator on its type.
inline bool rejects_pair(const Call& call) {
  int send = 0;
  int receive = 0;
  return !stock_accepts(call.collective, &send, &receive, 0, call.type, call.op);
}

// Whether the call has one array as both buffers, and MPI minds. Open MPI lets a single element pass.
inline bool rejects_aliasing(const Call& call, Rank rank) {
  if (call.send != call.receive || call.send == nullptr || !call.writes_on(rank)) return false;
  if (kSimulated) return true;
  const bool single = call.block(rank) == 1;
  static constinit std::atomic<unsigned> accepted{0};
  const unsigned kind = 1U << (2 * static_cast<unsigned>(call.collective) + (single ? 1 : 0));
  if ((accepted.load(std::memory_order_relaxed) & kind) != 0) return false;
  // Elements of no bytes: where MPICH does not check, it may abort when it comes to copy.
  MPI_Datatype nothing = MPI_DATATYPE_NULL;
  MPI_Op idle = MPI_OP_NULL;
  TREEFOLD_MPI(PMPI_Type_contiguous)(0, MPI_INT, &nothing);
  TREEFOLD_MPI(PMPI_Type_commit)(&nothing);
  TREEFOLD_MPI(PMPI_Op_create)([](void*, void*, int*, MPI_Datatype*) {}, 1, &idle);
  int both = 0;
  const bool accepts = stock_accepts(call.collective, &both, &both, single ? 1 : 2, nothing, idle);
  TREEFOLD_MPI(PMPI_Op_free)(&idle);
  TREEFOLD_MPI(PMPI_Type_free)(&nothing);
  if (!accepts) return true;
  accepted |= kind;
  return false;
}

}  // namespace treefold::runtime
