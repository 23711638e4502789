#pragma once

#include "runtime/platform/mpi.hpp"

namespace treefold::runtime {

// The arguments of any collective in its plainest form: an int for a count, and equal blocks.
struct PlainCall {
  Collective collective = Collective::Allreduce;
  const void* send = nullptr;
  void* receive = nullptr;  // a broadcast's one buffer
  int count = 0;
  MPI_Datatype type{};
  MPI_Op op{};
  Rank root = 0;

  // Calls the one of these that is for the collective, with the arguments that MPI's has.
  int pass_to(auto reduce, auto allreduce, auto reduce_scatter_block, auto scan, auto exscan, auto bcast,
              auto barrier, MPI_Comm comm, auto... request) const {
    switch (collective) {
      case Collective::Reduce: return reduce(send, receive, count, type, op, root, comm, request...);
      case Collective::Allreduce: return allreduce(send, receive, count, type, op, comm, request...);
      case Collective::ReduceScatter:
        return reduce_scatter_block(send, receive, count, type, op, comm, request...);
      case Collective::Scan: return scan(send, receive, count, type, op, comm, request...);
      case Collective::Exscan: return exscan(send, receive, count, type, op, comm, request...);
      case Collective::Bcast: return bcast(receive, count, type, root, comm, request...);
      case Collective::Barrier: return barrier(comm, request...);
    }
    return MPI_ERR_ARG;
  }
};

// These two use the MPI library's own collectives, past any drop-in.
inline int call_stock(const PlainCall& call, MPI_Comm comm) {
  return call.pass_to(PMPI_Reduce, PMPI_Allreduce, PMPI_Reduce_scatter_block, PMPI_Scan, PMPI_Exscan,
                      PMPI_Bcast, PMPI_Barrier, comm);
}

inline int start_stock(const PlainCall& call, MPI_Comm comm, MPI_Request* request) {
  return call.pass_to(PMPI_Ireduce, PMPI_Iallreduce, PMPI_Ireduce_scatter_block, PMPI_Iscan, PMPI_Iexscan,
                      PMPI_Ibcast, PMPI_Ibarrier, comm, request);
}

}  // namespace treefold::runtime
