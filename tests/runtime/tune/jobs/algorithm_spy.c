/* algorithm_spy COLLECTIVE:BYTES... prints, for each call, the number of the algorithm that Open MPI ran.
 * Its coll_tuned component reaches the algorithms through the dynamic linker, which finds these first.
 * Built with PRELOADED, it instead names each algorithm that another program enters. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int entered; /* the outermost: reduce + broadcast runs a reduce too */

/* Every parameter is an integer or a pointer, and none of the algorithms has more than twelve. */
#define PARAMETERS \
  long a, long b, long c, long d, long e, long f, long g, long h, long i, long j, long k, long l
#define SPY(name, number)                                                \
  int ompi_coll_base_##name(PARAMETERS) {                                \
    int (*real)(PARAMETERS) = dlsym(RTLD_NEXT, "ompi_coll_base_" #name); \
    static int calls;                                                    \
    if (PRELOADED && calls++ == 0) fputs("entered " #name "\n", stderr); \
    if (entered == 0) entered = number;                                  \
    return real(a, b, c, d, e, f, g, h, i, j, k, l);                     \
  }

SPY(allreduce_intra_basic_linear, 1)
SPY(allreduce_intra_nonoverlapping, 2)
SPY(allreduce_intra_recursivedoubling, 3)
SPY(allreduce_intra_ring, 4)
SPY(allreduce_intra_ring_segmented, 5)
SPY(allreduce_intra_redscat_allgather, 6)
SPY(reduce_intra_basic_linear, 1)
SPY(reduce_intra_chain, 2)
SPY(reduce_intra_pipeline, 3)
SPY(reduce_intra_binary, 4)
SPY(reduce_intra_binomial, 5)
SPY(reduce_intra_in_order_binary, 6)
SPY(reduce_intra_redscat_gather, 7)

#if !PRELOADED
int main(int argc, char** argv) {
  int rank = 0;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  for (int i = 1; i < argc; ++i) {
    const int bytes = atoi(strchr(argv[i], ':') + 1);
    char* buffer = calloc(2, bytes);
    entered = 0;
    if (argv[i][0] == 'a') {
      MPI_Allreduce(buffer, buffer + bytes, bytes, MPI_BYTE, MPI_BOR, MPI_COMM_WORLD);
    } else {
      MPI_Reduce(buffer, buffer + bytes, bytes, MPI_BYTE, MPI_BOR, 0, MPI_COMM_WORLD);
    }
    if (rank == 0) printf("%d\n", entered);
    free(buffer);
  }
  return MPI_Finalize();
}
#endif
