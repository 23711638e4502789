/* Prints a digest of float sums whose bits depend on the order of the combines. */
#include <stdio.h>
#include <string.h>
#include <treefold/treefold.h>

enum { kCount = 6000 };

static unsigned long long digest(const float* values, int count) {
  unsigned long long hash = 0;
  for (int i = 0; i < count; ++i) {
    unsigned bits = 0;
    memcpy(&bits, &values[i], sizeof bits);
    hash = hash * 1000003 + bits;
  }
  return hash;
}

int main(void) {
  static float mine[kCount], all[kCount], rooted[kCount], block[kCount];
  MPI_Init(NULL, NULL);
  int rank = 0;
  int ranks = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  for (int i = 0; i < kCount; ++i)
    mine[i] = (float)((i * 31 + rank * 977) % 1013 - 500) / (float)(3 + (i + rank) % 89);
  treefold_allreduce(mine, all, kCount, MPI_FLOAT, MPI_SUM, MPI_COMM_WORLD);
  treefold_reduce(mine, rooted, kCount, MPI_FLOAT, MPI_SUM, 1, MPI_COMM_WORLD);
  treefold_reduce_scatter_block(mine, block, kCount / ranks, MPI_FLOAT, MPI_SUM, MPI_COMM_WORLD);
  const char* const collectives[] = {"allreduce", "reduce", "reduce_scatter"};
  const float* const results[] = {all, rooted, block};
  for (int i = 0; i < 3 && rank == 1; ++i) printf("%s %llx\n", collectives[i], digest(results[i], kCount));
  MPI_Finalize();
  return 0;
}
