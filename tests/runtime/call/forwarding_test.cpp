// What the API must do for a program that has no drop-in.
#include "tests/runtime/call/sum.hpp"
#include "tests/support/counts.hpp"
#include "treefold/treefold.hpp"

namespace treefold::test {
namespace {

// Where the network offloads, the barrier is stock MPI's. Rank 0 sits in it while the others need its part.
TEST(Forwarding, ACallOnStockMpiDrivesTheRequests) {
  const FreshComm other;
  for (MPI_Comm comm : {MPI_COMM_WORLD, MPI_Comm{other}}) treefold_barrier(comm);
  const ExpectPlanned planned;
  // Stock MPI cannot take this request.
  const auto join = [](std::string& left, std::string& right) { left += right; };
  Future<std::string> future = iallreduce(std::string(2 << 20, 'x'), join);
  std::string joined = rank_in() != 0 ? future.get() : "";
  treefold_barrier(other);
  if (rank_in() == 0) joined = future.get();
  EXPECT_EQ(joined, std::string(std::size_t{2 << 20} * size_of(), 'x'));
}

// This hangs if Treefold keeps a request that MPI would not advance.
TEST(Forwarding, ARequestAdvancesWhileItsRankIsInMpi) {
  treefold_barrier(MPI_COMM_WORLD);
  KnownSum sum(300'000);
  treefold_request request = TREEFOLD_REQUEST_NULL;
  treefold_iallreduce(sum.input.data(), sum.output.data(), sum.count(), MPI_LONG, MPI_SUM, MPI_COMM_WORLD,
                      &request);
  if (rank_in() != 0) treefold_wait(&request);
  MPI_Barrier(MPI_COMM_WORLD);
  treefold_wait(&request);
  EXPECT_EQ(sum.wrong(), 0);
}

// The second operator has the first one's handle on the even ranks alone.
TEST(Forwarding, AFreedOperatorsCostIsNotInherited) {
  const ExpectPlanned planned;
  MPI_Op dear = MPI_OP_NULL;
  MPI_Op cheap = MPI_OP_NULL;
  MPI_Op_create(add_longs, 1, &dear);
  ASSERT_EQ(treefold_op_set_cost(dear, 1, 0, MPI_COMM_WORLD), MPI_SUCCESS);
  if (rank_in() % 2 == 0) MPI_Op_free(&dear);
  MPI_Op_create(add_longs, 1, &cheap);
  if (rank_in() % 2 != 0) MPI_Op_free(&dear);
  for (const std::size_t count : {1, 3000, 300'000}) {
    KnownSum sum(count);
    treefold_allreduce(sum.input.data(), sum.output.data(), sum.count(), MPI_LONG, cheap, MPI_COMM_WORLD);
    EXPECT_EQ(sum.wrong(), 0);
  }
  MPI_Op_free(&cheap);
}

}  // namespace
}  // namespace treefold::test
