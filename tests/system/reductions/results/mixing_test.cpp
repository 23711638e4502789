// Planned calls among the rest of a program's MPI traffic.
#include <unistd.h>

#include <deque>

#include "tests/support/counts.hpp"
#include "tests/support/world.hpp"
#include "tests/system/reductions/rig/calls.hpp"

namespace treefold::test {
namespace {

TEST(Mixing, WaitingDrivesOtherMessages) {
  if (size_of() < 2) GTEST_SKIP();
  const ExpectPlanned planned;
  const FreshComm comm;
  for (const int length : {1, 1, 300000}) {
    std::vector<int> message(length, rank_in());
    MPI_Request request = MPI_REQUEST_NULL;
    if (rank_in() == 0) MPI_Irecv(message.data(), length, MPI_INT, 1, 0, comm, &request);
    if (rank_in() == 1) MPI_Ssend(message.data(), length, MPI_INT, 0, 0, comm);
    EXPECT_TRUE(reduces_right(double_sum(), {.comm = comm}));
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    EXPECT_EQ(message.back(), std::max(rank_in(), 1));
  }
}

TEST(Mixing, WildcardReceivesNeverMatchTreefoldsMessages) {
  const ExpectPlanned planned;
  const FreshComm comm;
  for (MPI_Comm watched : {static_cast<MPI_Comm>(comm), MPI_COMM_WORLD}) {
    int received = 0;
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Irecv(&received, 1, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, watched, &request);
    for (const int count : {1, 5000})
      EXPECT_TRUE(every_kind_reduces_right(double_sum(), {.count = count, .comm = comm}));
    const int awaited = 77;
    MPI_Send(&awaited, 1, MPI_INT, rank_in(), 0, watched);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    EXPECT_EQ(received, awaited);
  }
}

TEST(Mixing, MpisOwnNonBlockingCallsInFlight) {
  const ExpectPlanned planned;
  const FreshComm comm;
  for (int round = 0; round < 3; ++round) {
    std::vector<int> ones(20000, 1);
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Iallreduce(MPI_IN_PLACE, ones.data(), 20000, MPI_INT, MPI_SUM, comm, &request);
    // One rank cannot enter the planned call until those already in it have advanced the other.
    if (rank_in() == 0 && round > 0) MPI_Wait(&request, MPI_STATUS_IGNORE);
    EXPECT_TRUE(reduces_right(double_sum(), {.comm = comm}));
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    EXPECT_EQ(ones.back(), size_of());
  }
}

TEST(Mixing, IntercommunicatorsAreForwarded) {
  if (size_of() < 2) GTEST_SKIP();
  const int side = rank_in() % 2;
  const FreshComm half(side, 0);
  MPI_Comm bridge = MPI_COMM_NULL;
  MPI_Intercomm_create(half, 0, MPI_COMM_WORLD, 1 - side, 0, &bridge);
  const CallCounts counts;
  const int one = 1;
  int others = 0;
  treefold_allreduce(&one, &others, 1, MPI_INT, MPI_SUM, bridge);
  EXPECT_EQ(others, size_of() - size_of(half));
  EXPECT_TRUE(reduces_right(double_sum(), {.comm = half}));

  const int root_on_my_side = rank_in(half) == 0 ? MPI_ROOT : MPI_PROC_NULL;
  others = 0;
  treefold_reduce(&one, &others, 1, MPI_INT, MPI_SUM, side == 0 ? root_on_my_side : 0, bridge);
  EXPECT_EQ(others, rank_in() == 0 ? size_of() / 2 : 0);
  EXPECT_EQ(counts.forwarded(), 2);
  EXPECT_EQ(counts.planned(), 1);
  MPI_Comm_free(&bridge);
}

TEST(Mixing, CommunicatorHandlesReused) {
  const ExpectPlanned planned;
  for (int round = 0; round < 12; ++round) {
    const FreshComm comm(rank_in() % (1 + round % 3), round % 2 == 0 ? rank_in() : -rank_in());
    for (int repeat = 0; repeat <= round; ++repeat)
      EXPECT_TRUE(reduces_right(matrix_product(), {.comm = comm}));
  }
}

// A rank that only sends in a reduce may be many calls ahead of the root, on several communicators.
TEST(Mixing, SendersRunAhead) {
  const ExpectPlanned planned;
  const std::array<FreshComm, 2> comms;
  for (std::uint64_t round = 0; round < 300; ++round) {
    if (rank_in() == 0 && round % 100 == 10) usleep(5000);
    const int count = round % 7 == 0 ? 700 : 1;
    EXPECT_TRUE(reduces_right(
        double_sum(),
        {.kind = Kind::Reduce, .count = count, .comm = comms.at(round / 3 % 2), .seed = round}));
  }
}

TEST(Mixing, RanksFreeACommunicatorAtDifferentTimes) {
  const ExpectPlanned planned;
  std::deque<FreshComm> live;
  for (std::uint64_t round = 0; round < 12; ++round) {
    const FreshComm& comm = live.emplace_back();
    for (int repeat = 0; repeat < 10; ++repeat)
      EXPECT_TRUE(reduces_right(double_sum(), {.kind = Kind::Reduce, .comm = comm, .seed = round}));
    if (std::ssize(live) > rank_in() % 3) live.pop_front();
  }
}

TEST(Mixing, UsersAttributesAreNotCopied) {
  const ExpectPlanned planned;
  const FreshComm comm(0, -rank_in());
  int key = 0;
  const auto copy = [](MPI_Comm, int, void*, void*, void*, int* keep) {
    ADD_FAILURE() << "Treefold duplicated the user's communicator";
    *keep = 0;
    return MPI_SUCCESS;
  };
  MPI_Comm_create_keyval(copy, MPI_COMM_NULL_DELETE_FN, &key, nullptr);
  MPI_Comm_set_attr(comm, key, nullptr);
  EXPECT_TRUE(every_kind_reduces_right(double_sum(), {.comm = comm}));
  MPI_Comm_free_keyval(&key);
}

}  // namespace
}  // namespace treefold::test
