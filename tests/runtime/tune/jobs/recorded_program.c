/* A plain MPI program with a late rank, a sub-communicator and a slow operator. With an argument, it reduces
 * only on the sub-communicators. */
#include <mpi.h>
#include <time.h>

static void pause_ms(long milliseconds) { nanosleep(&(struct timespec){0, milliseconds * 1000000}, NULL); }

static void slow_sum(void* in, void* inout, int* count, MPI_Datatype* type) {
  (void)type;
  for (int i = 0; i < *count; ++i) ((int*)inout)[i] += ((int*)in)[i];
  pause_ms(3);
}

int main(int argc, char** argv) {
  static double values[1000];
  int rank = 0;
  int ranks = 0;
  int one = 1;
  int sum = 0;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);

  MPI_Comm half;
  MPI_Comm_split(MPI_COMM_WORLD, rank % 2, rank, &half);
  MPI_Allreduce(&one, &sum, 1, MPI_INT, MPI_MAX, half);
  MPI_Comm_free(&half);
  if (argc > 1) return MPI_Finalize();

  for (int i = 0; i < 5; ++i) {
    if (rank == ranks - 1 && i == 4) pause_ms(400);
    MPI_Allreduce(MPI_IN_PLACE, values, 1000, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  }
  MPI_Op op;
  MPI_Op_create(slow_sum, 1, &op);
  MPI_Reduce(&one, &sum, 1, MPI_INT, op, 0, MPI_COMM_WORLD);
  MPI_Op_free(&op);
  MPI_Finalize();
  return rank == 0 && sum != ranks;
}
