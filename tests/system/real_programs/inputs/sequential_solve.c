// Solves three equations with sequential MUMPS. Its calls to MPI, and these, are meant for its stubs.
#include <dmumps_c.h>
#include <mumps_seq/mpi.h>
#include <stdio.h>

enum { kStart = -1, kEnd = -2, kAnalyseFactorAndSolve = 6, kWorld = -987654 };

int main(int argc, char** argv) {
  int rank = -1;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);

  DMUMPS_STRUC_C solver = {.job = kStart, .par = 1, .comm_fortran = kWorld};
  dmumps_c(&solver);
  MUMPS_INT rows[] = {1, 1, 2, 3, 3};
  MUMPS_INT columns[] = {1, 2, 2, 1, 3};
  double entries[] = {2, 1, 4, 1, 8};
  double x[] = {4, 8, 25};
  solver.n = 3;
  solver.nnz = 5;
  solver.irn = rows;
  solver.jcn = columns;
  solver.a = entries;
  solver.rhs = x;
  solver.icntl[2] = 0;  // no statistics, which have timings
  solver.job = kAnalyseFactorAndSolve;
  dmumps_c(&solver);
  const int failed = solver.infog[0] < 0;
  printf("rank %d solution %.17g %.17g %.17g\n", rank, x[0], x[1], x[2]);

  solver.job = kEnd;
  dmumps_c(&solver);
  MPI_Finalize();
  return failed;
}
