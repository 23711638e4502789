#pragma once

#include <pthread.h>

#include <atomic>

#include "runtime/calls/call.hpp"
#include "runtime/calls/plain_call.hpp"

// Whether stock MPI would reject a call. It does so without waiting for other ranks, so such a call holds no
// vote.
namespace treefold::runtime {

// What no MPI library accepts.
inline bool is_malformed(const Call& call, Rank rank, Rank ranks) {
  if (!has_data(call.collective)) return false;
  if (is_reduction(call.collective) && (call.op == MPI_OP_NULL || call.op == MPI_Op{})) return true;
  if (call.type == MPI_DATATYPE_NULL || call.type == MPI_Datatype{} || call.root < 0 || call.root >= ranks ||
      call.count < 0) {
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
  if (call.send == MPI_IN_PLACE) return !call.has_receive_on(rank) || call.receive == MPI_IN_PLACE;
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
  // Rank 0, which this is, has no result of an exclusive scan to check.
  const PlainCall call{
      is_exclusive(collective) ? Collective::Scan : collective, send, receive, count, type, op};
  const int code = has_blocks(collective)
                       ? TREEFOLD_MPI(PMPI_Reduce_scatter)(send, receive, &count, type, op, self)
                       : call_stock(call, self);
  for (auto& [comm, handler] : handlers) {
    TREEFOLD_MPI(PMPI_Comm_set_errhandler)(comm, handler);
    TREEFOLD_MPI(PMPI_Errhandler_free)(&handler);
  }
  pthread_mutex_unlock(&mutex);
  return code == MPI_SUCCESS;
}

// Whether MPI rejects this call's type, or its operator on that.
inline bool rejects_pair(const Call& call) {
  int send = 0;
  int receive = 0;
  return has_data(call.collective) && !stock_accepts(call.collective, &send, &receive, 0, call.type, call.op);
}

// Whether the call has one array as both buffers, and MPI minds. Open MPI lets a single element pass.
inline bool rejects_aliasing(const Call& call, Rank rank) {
  if (call.send != call.receive || call.send == nullptr || !call.has_receive_on(rank) ||
      call.block(rank) == 0)
    return false;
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
