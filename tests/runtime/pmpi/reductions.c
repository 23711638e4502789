/* An ordinary MPI program that knows nothing of Treefold. Each collective is called twice. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

static int wrong = 0;

static void expect(const char* call, int actual, int expected) {
  if (actual == expected) return;
  fprintf(stderr, "%s gave %d, expected %d\n", call, actual, expected);
  wrong = 1;
}

static void keep_first(void* in, void* inout, int* count, MPI_Datatype* type) {
  (void)type;
  for (int i = 0; i < *count; ++i) ((int*)inout)[i] = ((int*)in)[i];
}

#if MPI_VERSION >= 4
static void keep_first_large(void* in, void* inout, MPI_Count* count, MPI_Datatype* type) {
  int small = (int)*count;
  keep_first(in, inout, &small, type);
}
typedef MPI_Count Count;
#define LARGE(name) name##_c
#else
#define keep_first_large keep_first
typedef int Count;
#define LARGE(name) name
#endif

enum { kMostRanks = 16 };

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  MPI_Comm world = MPI_COMM_WORLD;
  int rank = 0;
  int ranks = 0;
  MPI_Comm_rank(world, &rank);
  MPI_Comm_size(world, &ranks);
  if (ranks > kMostRanks) MPI_Abort(world, 1);

  int mine[kMostRanks];
  int ones[kMostRanks];
  Count large_ones[kMostRanks];
  for (int i = 0; i < kMostRanks; ++i) {
    mine[i] = (rank + 1) * (i + 1);
    large_ones[i] = ones[i] = 1;
  }
  const int sum = ranks * (ranks + 1) / 2;
  const int root = ranks - 1;
  int got[8] = {0};

  MPI_Reduce(mine, &got[0], 1, MPI_INT, MPI_SUM, root, world);
  MPI_Allreduce(mine, &got[1], 1, MPI_INT, MPI_SUM, world);
  MPI_Reduce_scatter(mine, &got[2], ones, MPI_INT, MPI_SUM, world);
  MPI_Reduce_scatter_block(mine, &got[3], 1, MPI_INT, MPI_SUM, world);
  expect("MPI_Reduce", got[0], rank == root ? sum : 0);
  expect("MPI_Allreduce", got[1], sum);
  expect("MPI_Reduce_scatter", got[2], sum * (rank + 1));
  expect("MPI_Reduce_scatter_block", got[3], sum * (rank + 1));

  MPI_Op first = MPI_OP_NULL;
  LARGE(MPI_Op_create)(keep_first_large, 0, &first);
  LARGE(MPI_Reduce)(mine, &got[4], 1, MPI_INT, first, root, world);
  LARGE(MPI_Allreduce)(mine, &got[5], 1, MPI_INT, first, world);
  LARGE(MPI_Reduce_scatter)(mine, &got[6], large_ones, MPI_INT, first, world);
  LARGE(MPI_Reduce_scatter_block)(mine, &got[7], 1, MPI_INT, first, world);
  MPI_Op_free(&first);
  expect("MPI_Reduce, user operator", got[4], rank == root);
  expect("MPI_Allreduce, user operator", got[5], 1);
  expect("MPI_Reduce_scatter, user operator", got[6], rank + 1);
  expect("MPI_Reduce_scatter_block, user operator", got[7], rank + 1);
  expect("MPI_Op_free", first == MPI_OP_NULL, 1);

  for (int round = 1; round <= 2; ++round) {
    int word = rank == root ? round : 0;
    got[1] = -1;
    MPI_Scan(mine, &got[0], 1, MPI_INT, MPI_SUM, world);
    LARGE(MPI_Exscan)(mine, &got[1], 1, MPI_INT, MPI_SUM, world);
    LARGE(MPI_Bcast)(&word, 1, MPI_INT, root, world);
    MPI_Barrier(world);
    expect("MPI_Scan", got[0], (rank + 1) * (rank + 2) / 2);
    if (rank > 0) expect("MPI_Exscan", got[1], rank * (rank + 1) / 2);
    expect("MPI_Bcast", word, round);
  }

  MPI_Finalize();
  return wrong;
}
