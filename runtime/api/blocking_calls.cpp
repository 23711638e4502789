// The blocking calls of treefold.h.
#include "runtime/api/hooks.hpp"
#include "runtime/call/blocking.hpp"
#include "runtime/mpi/stock.hpp"
#include "treefold/treefold.h"

using treefold::runtime::Collective;
using treefold::runtime::run_blocking;

int treefold_internal_run(const treefold::runtime::Call& call) { return run_blocking(call); }

int treefold_internal_run_on_stock(const treefold::runtime::Call& call) try {
  return run_on_stock(call);
} catch (...) {
  treefold::runtime::rethrow_or_abort();
}

int treefold_reduce(const void* sendbuf, void* recvbuf, int count, MPI_Datatype type, MPI_Op op, int root,
                    MPI_Comm comm) {
  return run_blocking({Collective::Reduce, sendbuf, recvbuf, count, type, op, root, comm});
}

int treefold_reduce_c(const void* sendbuf, void* recvbuf, MPI_Count count, MPI_Datatype type, MPI_Op op,
                      int root, MPI_Comm comm) {
  return run_blocking({Collective::Reduce, sendbuf, recvbuf, count, type, op, root, comm});
}

int treefold_allreduce(const void* sendbuf, void* recvbuf, int count, MPI_Datatype type, MPI_Op op,
                       MPI_Comm comm) {
  return run_blocking({Collective::Allreduce, sendbuf, recvbuf, count, type, op, 0, comm});
}

int treefold_allreduce_c(const void* sendbuf, void* recvbuf, MPI_Count count, MPI_Datatype type, MPI_Op op,
                         MPI_Comm comm) {
  return run_blocking({Collective::Allreduce, sendbuf, recvbuf, count, type, op, 0, comm});
}

int treefold_reduce_scatter(const void* sendbuf, void* recvbuf, const int counts[], MPI_Datatype type,
                            MPI_Op op, MPI_Comm comm) {
  return run_blocking(
      {Collective::ReduceScatter, sendbuf, recvbuf, 0, type, op, 0, comm, false, true, counts});
}

int treefold_reduce_scatter_c(const void* sendbuf, void* recvbuf, const MPI_Count counts[], MPI_Datatype type,
                              MPI_Op op, MPI_Comm comm) {
  return run_blocking(
      {Collective::ReduceScatter, sendbuf, recvbuf, 0, type, op, 0, comm, false, true, nullptr, counts});
}

int treefold_reduce_scatter_block(const void* sendbuf, void* recvbuf, int count, MPI_Datatype type, MPI_Op op,
                                  MPI_Comm comm) {
  return run_blocking({Collective::ReduceScatter, sendbuf, recvbuf, count, type, op, 0, comm});
}

int treefold_reduce_scatter_block_c(const void* sendbuf, void* recvbuf, MPI_Count count, MPI_Datatype type,
                                    MPI_Op op, MPI_Comm comm) {
  return run_blocking({Collective::ReduceScatter, sendbuf, recvbuf, count, type, op, 0, comm});
}

int treefold_scan(const void* sendbuf, void* recvbuf, MPI_Count count, MPI_Datatype type, MPI_Op op,
                  MPI_Comm comm) {
  return run_blocking({Collective::Scan, sendbuf, recvbuf, count, type, op, 0, comm});
}

int treefold_exscan(const void* sendbuf, void* recvbuf, MPI_Count count, MPI_Datatype type, MPI_Op op,
                    MPI_Comm comm) {
  return run_blocking({Collective::Exscan, sendbuf, recvbuf, count, type, op, 0, comm});
}

int treefold_bcast(void* buffer, MPI_Count count, MPI_Datatype type, int root, MPI_Comm comm) {
  return run_blocking(treefold::runtime::bcast_call(buffer, count, type, root, comm));
}

int treefold_barrier(MPI_Comm comm) {
  std::byte nothing{};
  return run_blocking(treefold::runtime::barrier_call(nothing, comm));
}
