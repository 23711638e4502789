// A distributed two-dimensional transform with FFTW, whose planner agrees among the ranks through reductions.
#include <fftw3-mpi.h>
#include <math.h>
#include <stdio.h>

enum { kSide = 48 };

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  fftw_mpi_init();
  ptrdiff_t rows, first_row;
  fftw_complex* grid =
      fftw_alloc_complex(fftw_mpi_local_size_2d(kSide, kSide, MPI_COMM_WORLD, &rows, &first_row));
  fftw_plan plan =
      fftw_mpi_plan_dft_2d(kSide, kSide, grid, grid, MPI_COMM_WORLD, FFTW_FORWARD, FFTW_ESTIMATE);
  for (ptrdiff_t i = 0; i < rows * kSide; ++i) {
    grid[i][0] = sqrt((double)(first_row * kSide + i));
    grid[i][1] = 1;
  }
  fftw_execute(plan);
  if (first_row == 0 && rows > 0) {
    for (int i = 0; i < kSide; ++i) printf("%.17g\n", hypot(grid[i][0], grid[i][1]));
  }
  fftw_destroy_plan(plan);
  fftw_free(grid);
  return MPI_Finalize();
}
