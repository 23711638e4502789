// What a host's ranks hold and spend, which few cores can count as well as many. Prints one row of a
// table.
#include <fmt/format.h>
#include <treefold/treefold.h>

#include <algorithm>
#include <array>
#include <ctime>
#include <fstream>

#include "planner/infer/statistics.hpp"
#include "runtime/platform/mpi.hpp"

namespace {

using treefold::runtime::rank_in;
using treefold::runtime::size_of;

double sum_over_ranks(double value) {
  PMPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  return value;
}

// In address space, which bounds what is in memory.
double mapped_bytes() {
  double bytes = 0;
  std::ifstream mappings("/proc/self/maps");
  for (std::string line; std::getline(mappings, line);) {
    if (line.find("/memfd:treefold") == std::string::npos) continue;
    bytes += static_cast<double>(std::stoull(line.substr(line.find('-') + 1), nullptr, 16) -
                                 std::stoull(line, nullptr, 16));
  }
  return bytes;
}

class Sum {
 public:
  explicit Sum(int count) : input_(count, rank_in(MPI_COMM_WORLD) + 1), output_(count) {}

  // All ranks' CPU time for so many calls.
  double run(decltype(&PMPI_Allreduce) allreduce, MPI_Comm comm, int calls) {
    std::ranges::fill(output_, 0);
    PMPI_Barrier(comm);
    const std::clock_t start = std::clock();
    for (int call = 0; call < calls; ++call)
      allreduce(input_.data(), output_.data(), static_cast<int>(input_.size()), MPI_DOUBLE, MPI_SUM, comm);
    PMPI_Barrier(comm);
    const double spent = sum_over_ranks(static_cast<double>(std::clock() - start));
    const double ranks = size_of(comm);
    if (std::ranges::count(output_, ranks * (ranks + 1) / 2) != std::ssize(output_))
      throw std::runtime_error("a sum is wrong");
    return spent;
  }

  // Stock's over ours: the median of alternating rounds.
  double cpu_ratio(MPI_Comm comm, int calls) {
    run(PMPI_Allreduce, comm, 1);
    std::vector<double> ratios(3);
    for (double& ratio : ratios) {
      ratio = run(PMPI_Allreduce, comm, calls);
      ratio /= run(treefold_allreduce, comm, calls);
    }
    return treefold::planner::median(ratios);
  }

 private:
  std::vector<double> input_;
  std::vector<double> output_;
};

void count_and_print() {
  constexpr int kLongCount = 500'000;
  std::array<MPI_Comm, 13> comms{MPI_COMM_WORLD};
  Sum medium(1 << 15);
  for (MPI_Comm& comm : comms) {
    if (&comm != comms.data()) MPI_Comm_dup(MPI_COMM_WORLD, &comm);
    medium.run(treefold_allreduce, comm, 1);
  }
  MPI_Comm last = comms.back();
  const int ranks = size_of(last);
  Sum longest(kLongCount);
  longest.run(treefold_allreduce, last, 1);
  const std::array ratios{Sum(1).cpu_ratio(last, 2000 / ranks + 10), medium.cpu_ratio(last, 200 / ranks + 2),
                          longest.cpu_ratio(last, 32 / ranks + 1)};
  if (rank_in(last) != 0) return;
  fmt::print("| {} | {:.1f} MiB | {:.2f}x | {:.2f}x | {:.2f}x |\n", ranks, mapped_bytes() / (1 << 20),
             ratios[0], ratios[1], ratios[2]);
}

}  // namespace

int main(int argc, char** argv) try {
  MPI_Init(&argc, &argv);
  count_and_print();
  return MPI_Finalize();
} catch (const std::exception& error) {
  std::fprintf(stderr, "host_bench: %s\n", error.what());
  return MPI_Abort(MPI_COMM_WORLD, 1);
}
