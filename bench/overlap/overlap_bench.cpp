// How much of an MPI_Iallreduce is hidden behind as long a computation, with the drop-in and past it.
#include <fmt/format.h>
#include <mpi.h>

#include <algorithm>
#include <vector>

#include "planner/formats/units.hpp"
#include "planner/infer/statistics.hpp"

namespace {

using treefold::planner::format_size;
using treefold::planner::format_time;
using treefold::planner::Seconds;

struct Side {
  decltype(&MPI_Iallreduce) start;
  std::vector<double> in, out;

  // The slowest rank's time to start, compute for `work` in so many pieces with a test between them, and
  // wait.
  double time(double work, int pieces) {
    PMPI_Barrier(MPI_COMM_WORLD);
    const double begin = MPI_Wtime();
    MPI_Request request = MPI_REQUEST_NULL;
    start(in.data(), out.data(), static_cast<int>(in.size()), MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD, &request);
    for (int piece = 0, done = 0; piece < pieces; ++piece) {
      if (piece > 0) MPI_Test(&request, &done, MPI_STATUS_IGNORE);
      for (const double end = MPI_Wtime() + work / pieces; MPI_Wtime() < end;) {
      }
    }
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    double time = MPI_Wtime() - begin;
    PMPI_Allreduce(MPI_IN_PLACE, &time, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
    return time;
  }

  double median_time(double work, int pieces) {
    std::vector<double> times(41);
    for (double& one : times) one = time(work, pieces);
    return treefold::planner::median(times);
  }

  std::string columns() {
    const double alone = median_time(0, 0);
    std::string text = fmt::format("{:>10}", format_time(Seconds(alone)));
    for (const int pieces : {1, 8})
      text += fmt::format("{:>9.0f}%", 100 * std::clamp(2 - median_time(alone, pieces) / alone, 0.0, 1.0));
    return text;
  }
};

}  // namespace

int main(int argc, char** argv) try {
  MPI_Init(&argc, &argv);
  int rank = 0;
  int ranks = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  MPI_Barrier(MPI_COMM_WORLD);
  if (rank == 0) {
    fmt::print("{:>10}{:>10}{:>10}{:>10}{:>10}{:>10}{:>10}\n", "size", "stock", "hidden", "7 tests",
               "treefold", "hidden", "7 tests");
  }
  bool right = true;
  for (const std::size_t count : {1, 512, 8192, 131072}) {
    std::string row = fmt::format("{:>10}", format_size(count * sizeof(double)));
    for (const auto start : {&PMPI_Iallreduce, &MPI_Iallreduce}) {
      Side side{start, std::vector<double>(count, 1), std::vector<double>(count)};
      row += side.columns();
      right = right && side.out == std::vector<double>(count, ranks);
    }
    if (rank == 0) fmt::print("{}{}\n", row, right ? "" : "  wrong");
  }
  MPI_Finalize();
  return right ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "overlap_bench: %s\n", error.what());
  return MPI_Abort(MPI_COMM_WORLD, 1);
}
