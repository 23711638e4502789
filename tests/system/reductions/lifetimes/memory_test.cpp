#include <malloc.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include <climits>
#include <deque>
#include <filesystem>
#include <fstream>

#include <unistd.h>
#include <algorithm>
#include "tests/support/counts.hpp"
#include "tests/support/oracle.hpp"
#include "tests/support/world.hpp"
#include "tests/system/reductions/rig/calls.hpp"

namespace treefold::test {
namespace {

namespace fs = std::filesystem;
constexpr long long kMebibyte = 1 << 20;

long long bytes_listed(const char* file, const std::string& key) {
  std::ifstream listing(file);
  long long kibibytes = 0;
  for (std::string word; listing >> word;)
    if (word == key && listing >> kibibytes) break;
  return kibibytes << 10;
}

long long heap_in_use() {
  const auto heap = mallinfo2();
  return static_cast<long long>(heap.uordblks) + static_cast<long long>(heap.hblkhd);
}

// The lines of /proc/self/maps for Treefold's shared segments.
std::vector<std::string> segments() {
  std::vector<std::string> found;
  std::ifstream mappings("/proc/self/maps");
  for (std::string line; std::getline(mappings, line);) {
    if (line.find("/memfd:treefold") != std::string::npos) found.push_back(line);
  }
  return found;
}

long long shared_bytes() {
  long long pages = 0;
  for (const std::string& segment : segments()) {
    const std::uintptr_t begin = std::stoull(segment, nullptr, 16);
    const std::uintptr_t end = std::stoull(segment.substr(segment.find('-') + 1), nullptr, 16);
    std::vector<unsigned char> resident((end - begin) / getpagesize());
    mincore(reinterpret_cast<void*>(begin), end - begin, resident.data());
    pages += std::ranges::count(resident, 1);
  }
  return pages * getpagesize();
}

TEST(Memory, SegmentsArePrivateAndUnlinked) {
  EXPECT_TRUE(reduces_right(double_sum()));
  EXPECT_FALSE(segments().empty());
  for (const std::string& segment : segments()) {
    EXPECT_TRUE(segment.ends_with("(deleted)")) << segment;
    struct stat file {};  // only a privileged process may look
    const fs::path mapping = fs::path("/proc/self/map_files") / segment.substr(0, segment.find(' '));
    EXPECT_TRUE(stat(mapping.c_str(), &file) != 0 || (file.st_mode & 0777) == 0600);
  }
}

TEST(Memory, FifteenHundredLiveCommunicators) {
  const ExpectPlanned planned;
  EXPECT_TRUE(reduces_right(double_sum()));
  const std::deque<FreshComm> comms(1500);
  for (const int count : {1, 30000})
    for (const FreshComm& comm : comms)
      EXPECT_TRUE(reduces_right(double_sum(), {.count = count, .comm = comm}));
  EXPECT_EQ(segments().size(), 1);
  EXPECT_LE(shared_bytes(), size_of() * kMebibyte / 2 + 4 * kMebibyte);
}

// Most calls are bare, so that a million take seconds. Learning leaves doubles with Treefold.
void soak_round(int round, int calls, const Monoid& product) {
  const FreshComm comm(0, round % 2 == 0 ? rank_in() : -rank_in());
  const int ranks = size_of();
  EXPECT_TRUE(reduces_right(
      product, {kEveryKind.at(round % 4), 1 + round % 500, round % ranks, round % 3 == 0, comm}));
  int wrong = 0;
  for (int call = 1; call < calls; ++call) {
    MPI_Comm on = call % 5 == 0 ? MPI_COMM_WORLD : comm;
    const int me = rank_in(on);
    const int count = 1 + static_cast<int>(noise(round, 0, call) % 24);
    double values[24];
    double results[24];
    for (int i = 0; i < count; ++i) values[i] = call + i + me;
    const int root = call % 3 == 0 ? call % ranks : me;
    const bool sum = call % 7 < 4;
    call % 3 == 0 ? treefold_reduce(values, results, count, MPI_DOUBLE, sum ? MPI_SUM : MPI_MIN, root, on)
                  : treefold_allreduce(values, results, count, MPI_DOUBLE, sum ? MPI_SUM : MPI_MIN, on);
    for (int i = 0; i < count && me == root; ++i)
      wrong += results[i] != (sum ? ranks * (call + i) + ranks * (ranks - 1) / 2.0 : call + i);
  }
  EXPECT_EQ(wrong, 0) << "in round " << round;
}

TEST(Memory, StaysFlatOverAMillionMixedCalls) {
  constexpr int kRounds = 4000;
  constexpr int kCalls = 250;
  const CallCounts counts;
  long long heap = 0;
  long long shared = 0;
  for (int round = 0; round < kRounds; ++round) {
    if (round == kRounds / 4) {
      heap = heap_in_use();
      shared = shared_bytes();
    }
    soak_round(round, kCalls, matrix_product());
  }
  EXPECT_EQ(counts.planned(), kRounds * kCalls);
  EXPECT_LT(heap_in_use() - heap, 64 << 10);  // less than malloc's least block for each communicator
  EXPECT_LE(shared_bytes(), shared);
}

// Shared, and on huge pages, because faulting it in takes longer than reducing it.
void* huge_buffer() {
  constexpr std::size_t kBytes = 2049 * kMebibyte;
  static void* const buffer =
      mmap(nullptr, kBytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  madvise(buffer, kBytes, MADV_HUGEPAGE);
  return buffer;
}

// Reduces in place with MPI_SUM. Inputs and sums repeat every kPeriod elements.
template <class T, class Reduce>
void expect_huge_sum(std::size_t count, Reduce reduce) {
  constexpr std::size_t kPeriod = 100003;
  int fits = bytes_listed("/proc/meminfo", "MemAvailable:") >
             2 * size_of() * static_cast<long long>(count * sizeof(T));
  MPI_Bcast(&fits, 1, MPI_INT, 0, MPI_COMM_WORLD);
  if (fits == 0) GTEST_SKIP() << "too little free memory";

  const ExpectPlanned planned;
  const auto input = [](int rank, std::size_t i) { return static_cast<T>(noise(1, rank, i) % 256); };
  const std::vector<T> mine = input_of(rank_in(), kPeriod, input);
  const std::vector<T> sums = serial_fold(size_of(), kPeriod, input, std::plus<T>{});
  T* const values = static_cast<T*>(huge_buffer());
  const auto bytes_at = [&](std::size_t first) { return std::min(kPeriod, count - first) * sizeof(T); };
  for (std::size_t i = 0; i < count; i += kPeriod) std::memcpy(&values[i], mine.data(), bytes_at(i));

  const long long before = bytes_listed("/proc/self/status", "VmRSS:");
  EXPECT_EQ(reduce(values), MPI_SUCCESS);
  EXPECT_LT(bytes_listed("/proc/self/status", "VmRSS:") - before, 8 * kMebibyte);
  std::size_t right = 0;
  while (right < count && std::memcmp(&values[right], sums.data(), bytes_at(right)) == 0) right += kPeriod;
  EXPECT_GE(right, count);
}

TEST(Huge, MoreThanTwoGibibytes) {
  constexpr int kCount = (1 << 28) + 1;
  expect_huge_sum<double>(kCount, [](double* values) {
    return treefold_allreduce(MPI_IN_PLACE, values, kCount, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  });
}

TEST(Huge, MoreElementsThanAnIntCounts) {
  constexpr MPI_Count kCount = MPI_Count{INT_MAX} + 1000;
  expect_huge_sum<std::uint8_t>(kCount, [](std::uint8_t* values) {
    return treefold_allreduce_c(MPI_IN_PLACE, values, kCount, MPI_UINT8_T, MPI_SUM, MPI_COMM_WORLD);
  });
}

}  // namespace
}  // namespace treefold::test
