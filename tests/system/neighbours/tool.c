/* A profiler. As it is, it takes the start and the end, as Darshan does. With COLLECTIVES it also shows the
 * program only half of the world. With BY_LOOKUP it has the profiling names too, and looks for the next. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <mpi.h>
#include <stdio.h>

#ifdef BY_LOOKUP
#define STOCK(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))
int PMPI_Init(int* argc, char*** argv) __attribute__((alias("MPI_Init")));
#else
#define STOCK(name) name
#endif

static MPI_Comm half;
static int starts = 0;
static int sums = 0;

int MPI_Init(int* argc, char*** argv) {
  ++starts;
  const int code = STOCK(PMPI_Init)(argc, argv);
#ifdef COLLECTIVES
  int rank = 0;
  PMPI_Comm_rank(MPI_COMM_WORLD, &rank);
  PMPI_Comm_split(MPI_COMM_WORLD, rank % 2, 0, &half);
#endif
  return code;
}

#ifdef COLLECTIVES
int MPI_Comm_size(MPI_Comm comm, int* size) {
  return PMPI_Comm_size(comm == MPI_COMM_WORLD ? half : comm, size);
}

int MPI_Allreduce(const void* in, void* out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm) {
  ++sums;
  return PMPI_Allreduce(in, out, count, type, op, comm == MPI_COMM_WORLD ? half : comm);
}
#endif

int MPI_Finalize(void) {
  fprintf(stderr, "the tool saw %d starts and %d sums\n", starts, sums);
  return STOCK(PMPI_Finalize)();
}
