#include <treefold/treefold.h>

#ifndef ALLREDUCE
#define ALLREDUCE treefold_allreduce
#endif

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  int ranks = 0;
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  const int mine = 21;
  int sum = 0;
  ALLREDUCE(&mine, &sum, 1, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
  long long planned = 0;
  long long forwarded = 0;
  treefold_get_counts(&planned, &forwarded);
  MPI_Finalize();
  return sum == mine * ranks && planned == 1 ? 0 : 1;
}
