// A profiling tool. It takes the start and the end of MPI and, with COUNTS_COLLECTIVES, the blocking and
// non-blocking collectives. It counts them and goes straight on to PMPI.
#pragma GCC visibility push(default)
#include <mpi.h>

static thread_local long calls_seen = 0;

extern "C" {

long program_tool_calls() { return calls_seen; }

#define SPREAD(...) __VA_ARGS__
#define TAKE(name, parameters, arguments) \
  int MPI_##name parameters {             \
    ++calls_seen;                         \
    return PMPI_##name arguments;         \
  }
#define TAKE_BOTH(blocking, non_blocking, parameters, arguments) \
  TAKE(blocking, parameters, arguments)                          \
  TAKE(non_blocking, (SPREAD parameters, MPI_Request * request), (SPREAD arguments, request))
#define TAKE_REDUCTION(blocking, non_blocking, Count)                                               \
  TAKE_BOTH(blocking, non_blocking,                                                                 \
            (const void* from, void* to, Count count, MPI_Datatype type, MPI_Op op, MPI_Comm comm), \
            (from, to, count, type, op, comm))

TAKE(Init, (int* argc, char*** argv), (argc, argv))
TAKE(Init_thread, (int* argc, char*** argv, int wanted, int* provided), (argc, argv, wanted, provided))
TAKE(Finalize, (), ())

#ifdef COUNTS_COLLECTIVES
void program_tool_counts_collectives() {}

TAKE_REDUCTION(Allreduce, Iallreduce, int)
TAKE_REDUCTION(Reduce_scatter, Ireduce_scatter, const int*)
TAKE_REDUCTION(Reduce_scatter_block, Ireduce_scatter_block, int)
TAKE_REDUCTION(Scan, Iscan, int)
TAKE_REDUCTION(Exscan, Iexscan, int)
TAKE_BOTH(Reduce, Ireduce,
          (const void* from, void* to, int count, MPI_Datatype type, MPI_Op op, int root, MPI_Comm comm),
          (from, to, count, type, op, root, comm))
TAKE_BOTH(Bcast, Ibcast, (void* data, int count, MPI_Datatype type, int root, MPI_Comm comm),
          (data, count, type, root, comm))
TAKE_BOTH(Barrier, Ibarrier, (MPI_Comm comm), (comm))
TAKE_BOTH(Allgather, Iallgather,
          (const void* from, int count, MPI_Datatype type, void* to, int to_count, MPI_Datatype to_type,
           MPI_Comm comm),
          (from, count, type, to, to_count, to_type, comm))
#endif
}
#pragma GCC visibility pop
