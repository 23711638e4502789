// Buffers on the device of gpu_driver.c, which the environment variable DRIVER names.
#include <dlfcn.h>

#include <cstdlib>
#include <vector>

#include "tests/runtime/pmpi/situations/situation.hpp"

namespace treefold::test {
namespace {

struct Device {
  void* driver = dlopen(std::getenv("DRIVER"), RTLD_NOW);
  int* memory = static_cast<int*>(reinterpret_cast<void* (*)()>(dlsym(driver, "device_memory"))());
  using Copy = void (*)(void*, const void*, std::size_t);
  Copy copy = reinterpret_cast<Copy>(dlsym(driver, "device_copy"));
};

// The driver comes after the first reduction, and only rank 1 uses it.
const Situation device_buffers("device_buffers", [] {
  expect_sum();
  const Device device;
  const bool uses_device = own_rank() == 1;
  MPI_Comm world = MPI_COMM_WORLD;

  for (const int block : {1, 1, 20000}) {
    const int count = block * all_ranks();
    std::vector<int> host(2 * count);
    int* const send = uses_device ? device.memory : host.data();
    int* const receive = send + count;
    const auto run = [&](int results, auto call) {
      std::vector<int> both(2 * count, own_rank() + 1);
      device.copy(send, both.data(), both.size() * sizeof(int));
      call();
      std::vector<int> expected = both;
      std::fill_n(expected.begin() + count, results, right_sum());
      device.copy(both.data(), send, both.size() * sizeof(int));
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

// Every second rank has its buffer on the device.
const Situation every_root("every_root", [] {
  constexpr int kCount = 1 << 18;
  const Device device;
  std::vector<int> host(kCount);
  int* const buffer = own_rank() % 2 == 1 ? device.memory : host.data();
  for (int root = 0; root < all_ranks(); ++root) {
    std::vector<int> values(kCount, own_rank());
    device.copy(buffer, values.data(), kCount * sizeof(int));
    MPI_Bcast(buffer, kCount, MPI_INT, root, MPI_COMM_WORLD);
    device.copy(values.data(), buffer, kCount * sizeof(int));
    EXPECT(values == std::vector<int>(kCount, root));
  }
});

}  // namespace
}  // namespace treefold::test
