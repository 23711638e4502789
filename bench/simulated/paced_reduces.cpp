// Usage: paced_reduces stock|treefold
// Prints the mean time that a reduce of one double adds to a loop that works for 200 us before each.
#include <fmt/format.h>
#include <mpi.h>
#include <treefold/treefold.h>

#include <string_view>

// SimGrid loads the program as a library and looks this name up.
__attribute__((visibility("default"))) int main(int argc, char** argv) {
  constexpr int kCalls = 400;
  constexpr double kWork = 200e-6;
  MPI_Init(&argc, &argv);
  const auto reduce = argc > 1 && std::string_view(argv[1]) == "stock" ? MPI_Reduce : treefold_reduce;
  int rank = 0;
  int ranks = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  const auto sums_right = [&](int call) {
    const double value = rank + call;
    double sum = 0;
    reduce(&value, &sum, 1, MPI_DOUBLE, MPI_SUM, 0, MPI_COMM_WORLD);
    return rank != 0 || sum == ranks * (call + (ranks - 1) / 2.0);
  };

  bool right = sums_right(0);  // which sets the communicator up
  MPI_Barrier(MPI_COMM_WORLD);
  const double start = MPI_Wtime();
  for (int call = 1; call <= kCalls; ++call) {
    smpi_execute(kWork);
    right = sums_right(call) && right;
  }
  double added = (MPI_Wtime() - start) / kCalls - kWork;
  MPI_Allreduce(MPI_IN_PLACE, &added, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  if (rank == 0 && right) fmt::print("{}\n", added);
  if (!right) fmt::print(stderr, "paced_reduces: a sum was wrong\n");
  MPI_Finalize();
  return right ? 0 : 1;
}
