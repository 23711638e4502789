// Runs each test on all ranks at once. Rank 0 prints, and reports the other ranks' failures as its own.
#include <gtest/gtest.h>
#include <mpi.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <numeric>
#include <string>
#include <string_view>
#include <vector>

#include "runtime/base/assertions.hpp"
#include "tests/support/world.hpp"

namespace treefold::test {
namespace {

constexpr unsigned kSecondsPerTest = 120;
constexpr std::size_t kLongestReport = 2000;

std::string current_test;
std::string failures;

// A rank that fails an ASSERT leaves the others waiting, so say what failed as well as what hung.
void time_out(int) {
  for (const std::string* text : {&current_test, &failures})
    if (write(STDERR_FILENO, text->data(), text->size()) < 0) break;
  _exit(124);
}

class GatherFailures : public testing::EmptyTestEventListener {
 public:
  explicit GatherFailures(MPI_Comm comm) : comm_(comm), rank_(rank_in(comm)) {}

 private:
  void OnTestStart(const testing::TestInfo& test) override {
    current_test = "rank " + std::to_string(rank_) + " timed out in " + test.test_suite_name() + "." +
                   test.name() + "\n";
    failures.clear();
    alarm(kSecondsPerTest);
  }

  void OnTestPartResult(const testing::TestPartResult& part) override {
    if (rank_ == 0 || !part.failed() || failures.size() > kLongestReport) return;
    failures += "rank " + std::to_string(rank_) + ": " + (part.file_name() ? part.file_name() : "") + ":" +
                std::to_string(part.line_number()) + ": " + part.message() + "\n";
  }

  void OnTestEnd(const testing::TestInfo&) override {
    const int length = static_cast<int>(failures.size());
    std::vector<int> lengths(size_of(comm_));
    PMPI_Gather(&length, 1, MPI_INT, lengths.data(), 1, MPI_INT, 0, comm_);
    std::vector<int> starts(lengths.size());
    std::exclusive_scan(lengths.begin(), lengths.end(), starts.begin(), 0);
    std::string all(starts.back() + lengths.back(), ' ');
    PMPI_Gatherv(failures.data(), length, MPI_CHAR, all.data(), lengths.data(), starts.data(), MPI_CHAR, 0,
                 comm_);
    if (!all.empty()) ADD_FAILURE() << all;
  }

  MPI_Comm comm_;
  int rank_;
};

}  // namespace
}  // namespace treefold::test

int main(int argc, char** argv) {
  using namespace treefold::test;
  const bool threads = std::find(argv, argv + argc, std::string_view("--threads")) != argv + argc;
  treefold::runtime::assertion_level = treefold::runtime::AssertionLevel::AcrossRanks;
  int provided = 0;
  MPI_Init_thread(&argc, &argv, threads ? MPI_THREAD_MULTIPLE : MPI_THREAD_SINGLE, &provided);
  testing::InitGoogleTest(&argc, argv);
  std::signal(SIGALRM, time_out);

  MPI_Comm reports = MPI_COMM_NULL;
  PMPI_Comm_dup(MPI_COMM_WORLD, &reports);
  auto& listeners = testing::UnitTest::GetInstance()->listeners();
  if (rank_in(reports) != 0) delete listeners.Release(listeners.default_result_printer());
  listeners.Append(new GatherFailures(reports));
  const int status = RUN_ALL_TESTS();

  // Rank 0 has every failure, and a launcher may cut its report short if another rank fails first.
  const bool reporter = rank_in(reports) == 0;
  PMPI_Comm_free(&reports);
  MPI_Finalize();
  return reporter ? status : 0;
}
