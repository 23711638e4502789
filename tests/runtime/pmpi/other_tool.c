/* Another profiling tool, which takes a few calls and goes straight on to PMPI. */
#include <mpi.h>
#include <stdio.h>

static int started = 0;

int MPI_Init(int* argc, char*** argv) {
  started = 1;
  return PMPI_Init(argc, argv);
}

#ifdef TAKES_REDUCTIONS
int MPI_Allreduce(const void* sendbuf, void* recvbuf, int count, MPI_Datatype datatype, MPI_Op op,
                  MPI_Comm comm) {
  fputs("the other tool saw an allreduce\n", stderr);
  return PMPI_Allreduce(sendbuf, recvbuf, count, datatype, op, comm);
}
#endif

int MPI_Finalize(void) {
  if (started) fputs("the other tool saw both ends\n", stderr);
  return PMPI_Finalize();
}
