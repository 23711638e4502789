// Buffers on the device of gpu_driver.c, which the environment variable DRIVER names.
#include <dlfcn.h>

#include <cstdlib>
#include <vector>

#include "tests/runtime/pmpi/situations/situation.hpp"

namespace treefold::test {
namespace {

// The driver comes after the first reduction, and only rank 1 uses it.
const Situation device_buffers("device_buffers", [] {
  expect_sum();
  void* const driver = dlopen(std::getenv("DRIVER"), RTLD_NOW);
  auto* const device = static_cast<int*>(reinterpret_cast<void* (*)()>(dlsym(driver, "device_memory"))());
  const auto copy = reinterpret_cast<void (*)(void*, const void*, std::size_t)>(dlsym(driver, "device_copy"));
  const bool uses_device = own_rank() == 1;
  MPI_Comm world = MPI_COMM_WORLD;

  for (const int block : {1, 1, 20000}) {
    const int count = block * all_ranks();
    std::vector<int> host(2 * count);
    int* const send = uses_device ? device : host.data();
    int* const receive = send + count;
    const auto run = [&](int results, auto call) {
      std::vector<int> both(2 * count, own_rank() + 1);
      copy(send, both.data(), both.size() * sizeof(int));
      call();
      std::vector<int> expected = both;
      std::fill_n(expected.begin() + count, results, right_sum());
      copy(both.data(), send, both.size() * sizeof(int));
      EXPECT(both == expected);
    };
    run(1, [&] { MPI_Allreduce(send, receive, 1, MPI_INT, MPI_SUM, world); });
    run(count, [&] { MPI_Allreduce(MPI_IN_PLACE, receive, count, MPI_INT, MPI_SUM, world); });
    for (const int root : {0, 1}) {
      run(own_rank() == root ? count : 0,
          [&] { MPI_Reduce(send, receive, count, MPI_INT, MPI_SUM, root, world); });
    }
    run(block, [&] { MPI_Reduce_scatter_block(send, receive, block, MPI_INT, MPI_SUM, world); });
    run(block, [&] { MPI_Reduce_scatter_block(MPI_IN_PLACE, receive, block, MPI_INT, MPI_SUM, world); });
  }
});

}  // namespace
}  // namespace treefold::test
