/* A module as Rmpi and mpi4py are: it has C functions with Fortran's names, and tests for ones that MPI may
 * lack. */
#include <mpi.h>
#include <stddef.h>

#if MPI_VERSION < 4
extern int MPI_Bcast_c(void) __attribute__((weak));
#endif

long mpi_allreduce(long value) {
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_LONG, MPI_SUM, MPI_COMM_WORLD);
  return value;
}

long mpi_barrier_(long value) { return value + 1; }

int main(int argc, char** argv) {
  long (*volatile const registered[])(long) = {mpi_allreduce, mpi_barrier_};
  MPI_Init(&argc, &argv);
  int ranks = 0;
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  int wrong = registered[0](3) != 3L * ranks || registered[1](3) != 4;
#if MPI_VERSION < 4
  wrong = wrong || MPI_Bcast_c != NULL;
#endif
  MPI_Finalize();
  return wrong;
}
