/* job [idle | forever FILE]: knows nothing of Treefold. It checks ten sums and broadcasts on the world, or
   makes no collective call at all, or creates FILE after them and sums until it is killed. */
#include <mpi.h>
#include <stdio.h>
#include <string.h>

enum { kCount = 5000 };

static void check_round(int round, int rank, int ranks) {
  static long values[kCount];
  int word = rank == round % ranks ? round : -1;
  for (int i = 0; i < kCount; ++i) values[i] = (long)rank * i + round;
  MPI_Allreduce(MPI_IN_PLACE, values, kCount, MPI_LONG, MPI_SUM, MPI_COMM_WORLD);
  MPI_Bcast(&word, 1, MPI_INT, round % ranks, MPI_COMM_WORLD);
  for (int i = 0; i < kCount; ++i)
    if (word != round || values[i] != (long)ranks * (ranks - 1) / 2 * i + (long)ranks * round)
      MPI_Abort(MPI_COMM_WORLD, 3);
}

int main(int argc, char** argv) {
  const char* const mode = argc > 1 ? argv[1] : "";
  int rank = 0;
  int ranks = 0;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  for (int round = 0; round < 10 && strcmp(mode, "idle") != 0; ++round) check_round(round, rank, ranks);
  if (strcmp(mode, "forever") == 0) {
    if (rank == 0) fclose(fopen(argv[2], "w"));
    for (;;) check_round(0, rank, ranks);
  }
  if (rank == 0) printf("%d ranks ended\n", ranks);
  return MPI_Finalize();
}
