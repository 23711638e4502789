#include <array>
#include <cstdlib>

#include "tests/runtime/call/sum.hpp"
#include "tests/support/counts.hpp"

namespace treefold::test {
namespace {

constexpr std::size_t kLongerThanTheRings = 100'001;

treefold_request start_sum(KnownSum& sum, MPI_Comm comm = MPI_COMM_WORLD) {
  treefold_request request = TREEFOLD_REQUEST_NULL;
  EXPECT_EQ(treefold_iallreduce(sum.input.data(), sum.output.data(), sum.count(), MPI_LONG, MPI_SUM, comm,
                                &request),
            MPI_SUCCESS);
  return request;
}

void blocking_sum(std::size_t count, MPI_Comm comm) {
  KnownSum sum(count);
  treefold_allreduce(sum.input.data(), sum.output.data(), sum.count(), MPI_LONG, MPI_SUM, comm);
  EXPECT_EQ(sum.wrong(), 0);
}

TEST(Requests, SeveralInFlightEndInAnyOrderAndMixWithBlockingCalls) {
  const ExpectPlanned planned;
  std::array sums{KnownSum(1, 1), KnownSum(kLongerThanTheRings, 2), KnownSum(77, 3), KnownSum(5000, 4)};
  std::array<treefold_request, 4> requests{};
  for (std::size_t i = 0; i < sums.size(); ++i) {
    requests.at(i) = start_sum(sums.at(i));
    if (i == 1) blocking_sum(9, MPI_COMM_WORLD);
  }
  for (std::size_t i = 0; i < sums.size(); ++i) {
    const std::size_t mine = (i + rank_in()) % sums.size();
    EXPECT_EQ(treefold_wait(&requests.at(mine)), MPI_SUCCESS);
    EXPECT_EQ(requests.at(mine), TREEFOLD_REQUEST_NULL);
    EXPECT_EQ(sums.at(mine).wrong(), 0);
  }
}

// Rank 1's second result comes from rank 0, whose first call waits for rank 2, which waits for rank 1.
TEST(Requests, OverlapOnANetwork) {
  if (size_of() != 3 || std::getenv("TREEFOLD_TRANSPORT") == nullptr)
    GTEST_SKIP() << "needs three ranks that talk through MPI";
  const ExpectPlanned planned;
  const long own = rank_in() + 1;
  for (const bool holds_back : {false, false, true}) {
    std::array<long, 2> sums{};
    std::array<treefold_request, 2> requests{};
    if (holds_back && rank_in() == 2) MPI_Recv(nullptr, 0, MPI_BYTE, 1, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    treefold_ireduce(&own, sums.data(), 1, MPI_LONG, MPI_SUM, 0, MPI_COMM_WORLD, requests.data());
    treefold_iscan(&own, &sums[1], 1, MPI_LONG, MPI_SUM, MPI_COMM_WORLD, &requests[1]);
    treefold_wait(&requests[1]);
    if (holds_back && rank_in() == 1) MPI_Send(nullptr, 0, MPI_BYTE, 2, 0, MPI_COMM_WORLD);
    treefold_wait(requests.data());
    EXPECT_EQ(sums[1], own * (own + 1) / 2);
    EXPECT_TRUE(rank_in() != 0 || sums[0] == 6);
  }
}

TEST(Requests, TestingAloneCompletesAReduce) {
  const ExpectPlanned planned;
  const int root = size_of() - 1;
  KnownSum sum(kLongerThanTheRings);
  treefold_request request = TREEFOLD_REQUEST_NULL;
  treefold_ireduce(sum.input.data(), rank_in() == root ? sum.output.data() : nullptr, sum.count(), MPI_LONG,
                   MPI_SUM, root, MPI_COMM_WORLD, &request);
  for (int done = 0; done == 0;) ASSERT_EQ(treefold_test(&request, &done), MPI_SUCCESS);
  EXPECT_EQ(rank_in() == root ? sum.wrong() : 0, 0);
}

TEST(Requests, AWaitOnOneCommunicatorDrivesAnother) {
  const ExpectPlanned planned;
  blocking_sum(1, MPI_COMM_WORLD);
  const FreshComm other;
  KnownSum sum(kLongerThanTheRings);
  treefold_request request = start_sum(sum);
  if (rank_in() == 0) treefold_wait(&request);
  blocking_sum(3, other);  // its first use
  treefold_wait(&request);

  request = start_sum(sum);
  if (rank_in() == 0) treefold_wait(&request);
  blocking_sum(3, other);
  treefold_wait(&request);
  EXPECT_EQ(sum.wrong(), 0);
}

TEST(Requests, APersistentOneRereadsItsInputAndOutlivesItsCommunicator) {
  const CallCounts counts;
  KnownSum sum(3000);
  treefold_request request = TREEFOLD_REQUEST_NULL;
  treefold_allreduce_init(sum.input.data(), sum.output.data(), sum.count(), MPI_LONG, MPI_SUM, FreshComm(),
                          &request);
  constexpr long kRounds = 20;
  for (long round = 0; round < kRounds; ++round) {
    sum.reseed(round);
    EXPECT_EQ(treefold_start(&request), MPI_SUCCESS);
    EXPECT_EQ(treefold_wait(&request), MPI_SUCCESS);
    EXPECT_EQ(sum.wrong(), 0);
  }
  EXPECT_EQ(counts.planned(), kRounds);
  EXPECT_EQ(treefold_request_free(&request), MPI_SUCCESS);
  EXPECT_EQ(request, TREEFOLD_REQUEST_NULL);
}

TEST(Requests, MisuseGivesMpisErrorClasses) {
  MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
  const auto class_of = [](int code) {
    MPI_Error_class(code, &code);
    return code;
  };
  KnownSum sum(4);
  treefold_request request = TREEFOLD_REQUEST_NULL;
  EXPECT_EQ(treefold_wait(&request), MPI_SUCCESS);
  EXPECT_EQ(class_of(treefold_start(&request)), MPI_ERR_REQUEST);
  EXPECT_EQ(class_of(treefold_ireduce(sum.input.data(), sum.output.data(), 4, MPI_LONG, MPI_SUM, size_of(),
                                      MPI_COMM_WORLD, &request)),
            MPI_ERR_ROOT);
  EXPECT_EQ(request, TREEFOLD_REQUEST_NULL);
  request = start_sum(sum);
  EXPECT_EQ(class_of(treefold_start(&request)), MPI_ERR_REQUEST);
  EXPECT_EQ(treefold_request_free(&request), MPI_SUCCESS);
  EXPECT_EQ(sum.wrong(), 0);
  MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_ARE_FATAL);
}

TEST(Requests, ScansAndScattersHaveThemToo) {
  const ExpectPlanned planned;
  const long rank = rank_in();
  const std::vector<long> input(size_of(), rank + 1);
  const std::vector<int> ones(size_of(), 1);
  std::array<long, 4> results{};
  std::array<treefold_request, 4> requests{};
  treefold_reduce_scatter_block_init(input.data(), results.data(), 1, MPI_LONG, MPI_SUM, MPI_COMM_WORLD,
                                     requests.data());
  treefold_exscan_init(input.data(), &results[1], 1, MPI_LONG, MPI_SUM, MPI_COMM_WORLD, &requests[1]);
  treefold_start(requests.data());
  treefold_start(&requests[1]);
  treefold_ireduce_scatter(input.data(), &results[2], ones.data(), MPI_LONG, MPI_SUM, MPI_COMM_WORLD,
                           &requests[2]);
  treefold_iscan(input.data(), &results[3], 1, MPI_LONG, MPI_SUM, MPI_COMM_WORLD, &requests[3]);
  for (treefold_request& request : requests) treefold_request_free(&request);
  const auto up_to = [](long n) { return n * (n + 1) / 2; };
  EXPECT_EQ(results, (std::array{up_to(size_of()), up_to(rank), up_to(size_of()), up_to(rank + 1)}));
}

// Stock MPI runs it, and some of its kernels for bytes saturate.
TEST(Requests, TheFirstOnANewCommunicatorWaitsForNobodyAndIsRight) {
  const FreshComm comm(0, 0);
  std::vector<std::uint8_t> bytes(256, 200);
  treefold_request request = TREEFOLD_REQUEST_NULL;
  if (rank_in() > 0) MPI_Recv(nullptr, 0, MPI_INT, rank_in() - 1, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  treefold_iallreduce(MPI_IN_PLACE, bytes.data(), 256, MPI_UINT8_T, MPI_SUM, comm, &request);
  if (rank_in() + 1 < size_of()) MPI_Send(nullptr, 0, MPI_INT, rank_in() + 1, 0, MPI_COMM_WORLD);
  treefold_wait(&request);
  EXPECT_EQ(bytes, std::vector<std::uint8_t>(256, 200 * size_of()));
}

// Without the thread, or a hook in MPI, this hangs: rank 0 sits in MPI while the others need its part of the
// reduction.
TEST(Requests, TheProgressThreadWorksWhileTheProgramIsElsewhere) {
  if (std::getenv("TREEFOLD_PROGRESS_THREAD") == nullptr) GTEST_SKIP() << "needs TREEFOLD_PROGRESS_THREAD";
  const ExpectPlanned planned;
  KnownSum sum(kLongerThanTheRings);
  treefold_request request = start_sum(sum);
  if (rank_in() != 0) treefold_wait(&request);
  MPI_Barrier(MPI_COMM_WORLD);
  treefold_wait(&request);
  EXPECT_EQ(sum.wrong(), 0);
}

}  // namespace
}  // namespace treefold::test
