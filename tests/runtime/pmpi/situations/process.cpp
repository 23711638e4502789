// The process is the program's: its descriptors, address space, stack, locale and floating-point state.
#include <fcntl.h>
#include <pthread.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cfenv>
#include <climits>
#include <clocale>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <set>
#include <vector>

#include "tests/runtime/pmpi/situations/situation.hpp"

namespace treefold::test {
namespace {

const Situation one_sum("one_sum", [] { expect_sum(); });

std::set<std::string> open_files() {
  std::set<std::string> files;
  for (const auto& entry : std::filesystem::directory_iterator("/proc/self/fd")) {
    std::error_code closed;
    files.insert(std::filesystem::read_symlink(entry, closed));
  }
  return files;
}

const Situation closed_output("closed_output", [] {
  MPI_Barrier(MPI_COMM_WORLD);
  if (own_rank() == 1) close(STDOUT_FILENO);
  const std::set<std::string> before = open_files();
  const std::string line(100000, 'x');
  for (int round = 0; round < 20; ++round) {
    expect_sum();
    if (own_rank() == 1) EXPECT(write(STDOUT_FILENO, line.data(), line.size()) < 0);
  }
  EXPECT(open_files() == before);
});

void without_descriptors(void (*work)()) {
  PMPI_Barrier(MPI_COMM_WORLD);
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  const rlimit none{0, limit.rlim_max};
  std::vector<int> taken;
  if (own_rank() == 1) {
    const rlimit few{256, none.rlim_max};
    setrlimit(RLIMIT_NOFILE, &few);
    for (int file = 0; (file = open("/dev/null", O_RDONLY)) >= 0;) taken.push_back(file);
  }
  work();
  for (const int file : taken) close(file);
}

const Situation no_descriptor_to_start("no_descriptor_to_start",
                                       [] { without_descriptors([] { expect_sum(); }); });

const Situation address_limit("address_limit", [] {
  rlim_t pages = 0;
  std::ifstream("/proc/self/statm") >> pages;
  // Loading conda-forge's hwloc takes 40 MiB of this, where the MPI library has not loaded it.
  const rlim_t most = pages * getpagesize() + (160 << 20);
  const rlimit limit{most, most};
  setrlimit(RLIMIT_AS, &limit);
  expect_sum();
  void* volatile memory = std::malloc(100 << 20);
  EXPECT(memory != nullptr);
  std::free(memory);
});

void reduce_several_ways() {
  expect_sum();
  std::vector<double> values(100000, 1);
  MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), MPI_DOUBLE, MPI_SUM,
                MPI_COMM_WORLD);
  EXPECT(values.back() == all_ranks());
}

const Situation small_stack(
    "small_stack",
    [] {
      pthread_attr_t attributes;
      pthread_attr_init(&attributes);
      pthread_attr_setstacksize(&attributes, std::max<std::size_t>(16 << 10, PTHREAD_STACK_MIN));
      pthread_t thread{};
      const auto body = [](void*) -> void* { return reduce_several_ways(), nullptr; };
      EXPECT(pthread_create(&thread, &attributes, body, nullptr) == 0);
      pthread_join(thread, nullptr);
    },
    Situation::kInitThreads);

const Situation float_traps("float_traps", [] {
  std::fesetround(own_rank() % 2 == 0 ? FE_UPWARD : FE_DOWNWARD);
  std::feclearexcept(FE_ALL_EXCEPT);
  feenableexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW | FE_UNDERFLOW);
  reduce_several_ways();
  fedisableexcept(FE_ALL_EXCEPT);
  EXPECT(std::fegetround() == (own_rank() % 2 == 0 ? FE_UPWARD : FE_DOWNWARD));
});

const Situation own_locale("own_locale", [] {
  EXPECT(std::setlocale(LC_ALL, "") != nullptr);
  std::locale::global(std::locale(""));
  expect_sum();
});

}  // namespace
}  // namespace treefold::test
