// Programs whose ranks make different calls.
#include <algorithm>
#include <vector>

#include "tests/runtime/pmpi/situations/situation.hpp"

namespace treefold::test {
namespace {

void broadcast_unequal(int roots, int others) {
  const bool is_root = own_rank() == 0;
  std::vector<char> bytes(std::max(roots, others) + 1, is_root ? 'r' : '-');
  const int code = MPI_Bcast(bytes.data(), is_root ? roots : others, MPI_CHAR, 0, MPI_COMM_WORLD);
  EXPECT(error_class(code) == (is_root || roots <= others ? MPI_SUCCESS : MPI_ERR_TRUNCATE));
  const int given = std::min(roots, others);
  EXPECT(is_root || (std::count(bytes.begin(), bytes.end(), 'r') == given && bytes[given] == '-'));
}

// Often enough for shortcuts and learning.
const Situation unequal_broadcasts("unequal_broadcasts", [] {
  MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
  for (int round = 0; round < 60; ++round) {
    for (const auto& [roots, others] :
         {std::pair(8, 64), {1000, 100'000}, {64, 8}, {52, 56}, {300'000, 65'536}})
      broadcast_unequal(roots, others);
    expect_sum();
  }
});

const Situation unequal_sums("unequal_sums", [] {
  std::vector<int> values(5);
  MPI_Allreduce(MPI_IN_PLACE, values.data(), 3 + own_rank(), MPI_INT, MPI_SUM, MPI_COMM_WORLD);
  std::fputs("the call returned\n", stderr);
});

// The messages have one length.
const Situation unequal_collectives("unequal_collectives", [] {
  int value = 1;
  if (own_rank() == 0) MPI_Bcast(&value, 1, MPI_INT, 0, MPI_COMM_WORLD);
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
  std::fputs("the call returned\n", stderr);
});

}  // namespace
}  // namespace treefold::test
