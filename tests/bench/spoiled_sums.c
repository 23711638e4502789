/* Spoils the last element of each sum of doubles on rank 1, for the benchmark's oracle to find. */
#include <mpi.h>

int MPI_Allreduce(const void* send, void* receive, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm) {
  int rank = 0;
  MPI_Comm_rank(comm, &rank);
  const int code = PMPI_Allreduce(send, receive, count, type, op, comm);
  if (type == MPI_DOUBLE && rank == 1) ((double*)receive)[count - 1] += 1;
  return code;
}
