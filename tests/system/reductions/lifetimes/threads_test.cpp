#include <unistd.h>

#include <thread>

#include "tests/support/counts.hpp"
#include "tests/support/world.hpp"
#include "tests/system/reductions/rig/calls.hpp"

namespace treefold::test {
namespace {

TEST(Threads, FirstUsesInOppositeOrders) {
  const ExpectPlanned planned;
  const std::array<FreshComm, 2> comms;
  const auto use = [&](int index) {
    if (index == rank_in() % 2) usleep(50000);
    EXPECT_TRUE(every_kind_reduces_right(double_sum(), {.count = 100, .comm = comms.at(index)}));
  };
  const std::jthread first(use, 0);
  const std::jthread second(use, 1);
}

TEST(Threads, CommunicatorsComeAndGoAndEveryCallIsCounted) {
  constexpr int kRounds = 4;
  constexpr int kCalls = 12;
  const Monoid& product = matrix_product();
  const std::array<FreshComm, 3> parents;
  const CallCounts counts;
  const auto churn = [&](MPI_Comm parent, std::uint64_t seed) {
    for (int round = 0; round < kRounds; ++round) {
      MPI_Comm comm = MPI_COMM_NULL;
      MPI_Comm_dup(parent, &comm);
      for (int call = 0; call < kCalls; ++call)
        EXPECT_TRUE(reduces_right(
            product, {.kind = kEveryKind.at(call % 4), .count = 2 << call, .comm = comm, .seed = seed}));
      MPI_Comm_free(&comm);
    }
  };
  {
    const std::array threads{std::jthread(churn, MPI_Comm{parents[0]}, 0),
                             std::jthread(churn, MPI_Comm{parents[1]}, 1),
                             std::jthread(churn, MPI_Comm{parents[2]}, 2)};
  }
  EXPECT_EQ(counts.planned(), 3 * kRounds * kCalls);
}

}  // namespace
}  // namespace treefold::test
