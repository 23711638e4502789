// A program for tools to watch. It never polls, so each run makes the same calls.
#include <mpi.h>
#include <stdio.h>

enum { kSteps = 10, kLength = 2000 };

int main(int argc, char** argv) {
  int rank, size;
  MPI_Comm copy;
  MPI_Init(&argc, &argv);
  MPI_Comm_dup(MPI_COMM_WORLD, &copy);
  MPI_Comm_rank(copy, &rank);
  MPI_Comm_size(copy, &size);

  for (int step = 0; step < kSteps; ++step) {
    MPI_Comm comm = step % 2 ? copy : MPI_COMM_WORLD;
    int mine[kLength], sums[kLength], largest, prefix, neighbours;
    for (int i = 0; i < kLength; ++i) mine[i] = step + rank * i;
    MPI_Allreduce(mine, sums, kLength, MPI_INT, MPI_SUM, comm);
    MPI_Reduce(&mine[1], &largest, 1, MPI_INT, MPI_MAX, 0, comm);
    MPI_Scan(&mine[2], &prefix, 1, MPI_INT, MPI_SUM, comm);
    MPI_Bcast(&prefix, 1, MPI_INT, size - 1, comm);
    MPI_Sendrecv(&mine[3], 1, MPI_INT, (rank + 1) % size, 0, &neighbours, 1, MPI_INT,
                 (rank + size - 1) % size, 0, comm, MPI_STATUS_IGNORE);
    MPI_Barrier(comm);
    if (rank == 0) printf("answer %d %d %d %d\n", sums[kLength - 1], largest, prefix, neighbours);
  }
  MPI_Comm_free(&copy);
  return MPI_Finalize();
}
