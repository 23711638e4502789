#include <malloc.h>
#include <unistd.h>

#include <cstdlib>
#include <new>

#include "tests/runtime/call/sum.hpp"
#include "tests/support/counts.hpp"

// Treefold allocates with these and MPI does not, so the count is Treefold's alone.
namespace {
thread_local long allocations = 0;
}

// NOLINTBEGIN(misc-new-delete-overloads)
#pragma GCC visibility push(default)
void* operator new(std::size_t bytes) {
  ++allocations;
  if (void* memory = std::malloc(bytes)) return memory;
  throw std::bad_alloc();
}
// A sanitizer has its own of this form, which would not pair with the delete below.
void* operator new(std::size_t bytes, const std::nothrow_t& /*tag*/) noexcept {
  ++allocations;
  return std::malloc(bytes);
}
void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t /*bytes*/) noexcept { std::free(memory); }
extern "C" void* aligned_alloc(std::size_t alignment, std::size_t bytes) noexcept {
  ++allocations;
  return memalign(alignment, bytes);
}
#pragma GCC visibility pop
// NOLINTEND(misc-new-delete-overloads)

namespace treefold::test {
namespace {

// The others run ahead of a `late` rank as far as they can.
void reduce_every_way(KnownSum& sum, MPI_Op op, int late = -1) {
  const long* const input = sum.input.data();
  long* const output = sum.output.data();
  treefold_reduce_scatter_block(input, output, sum.count() / size_of(), MPI_LONG, op, MPI_COMM_WORLD);
  for (int root = 0; root < size_of(); ++root) {
    if (rank_in() == late) usleep(1000);
    treefold_reduce(input, output, sum.count(), MPI_LONG, op, root, MPI_COMM_WORLD);
  }
  treefold_allreduce(input, output, sum.count(), MPI_LONG, op, MPI_COMM_WORLD);
}

TEST(Memory, ScratchDoesNotGrowWithTheMessage) {
  const ExpectPlanned planned;
  const auto heap_bytes = [] { return mallinfo2().uordblks + mallinfo2().hblkhd; };
  KnownSum sum(std::size_t{3} << 20);
  KnownSum small(1);
  reduce_every_way(small, MPI_SUM);
  const std::size_t before = heap_bytes();
  reduce_every_way(sum, MPI_SUM);
  EXPECT_LE(heap_bytes(), before + (std::size_t{8} << 20));
  EXPECT_EQ(sum.wrong(), 0);
}

TEST(Memory, ARepeatedCallAllocatesNothing) {
  if (std::getenv("TREEFOLD_LEARN") == nullptr)
    GTEST_SKIP() << "needs TREEFOLD_LEARN=0, since reviews allocate";
  const ExpectPlanned planned;
  treefold_barrier(MPI_COMM_WORLD);  // a communicator's first call leaves no shortcut
  MPI_Op user_sum = MPI_OP_NULL;
  MPI_Op_create(add_longs, 1, &user_sum);
  for (MPI_Op op : {MPI_Op{MPI_SUM}, user_sum}) {
    for (const std::size_t count : {1, 1000, 300'000}) {
      KnownSum sum(count);
      const long at_first = allocations;
      reduce_every_way(sum, op);
      const long at_second = allocations;
      for (int late = 0; late < size_of(); ++late) reduce_every_way(sum, op, late);
      EXPECT_EQ(allocations, at_second) << count;
      EXPECT_TRUE(op != user_sum || at_second > at_first) << "the count misses Treefold's allocations";
      EXPECT_EQ(sum.wrong(), 0);
    }
  }
  treefold_op_free(&user_sum);
}

// Counts within half an octave share all that was worked out, and no kind of call displaces another.
TEST(Memory, ACallWithAnotherCountOperatorOrCommunicatorAllocatesNothing) {
  if (std::getenv("TREEFOLD_LEARN") == nullptr)
    GTEST_SKIP() << "needs TREEFOLD_LEARN=0, since reviews allocate";
  const ExpectPlanned planned;
  std::array<MPI_Comm, 40> comms{};
  for (MPI_Comm& comm : comms) MPI_Comm_dup(MPI_COMM_WORLD, &comm);
  KnownSum sum(95);
  const auto reduce_all = [&](int count) {
    for (MPI_Comm comm : comms) {
      for (MPI_Op op : {MPI_MAX, MPI_MIN, MPI_BOR, MPI_SUM})
        treefold_allreduce(sum.input.data(), sum.output.data(), count, MPI_LONG, op, comm);
      MPI_Barrier(comm);  // a piece that came early for the next communicator would be set aside on the heap
    }
  };
  for (int warm = 0; warm < 10; ++warm) reduce_all(64);
  const long before = allocations;
  for (int count = 65; count <= sum.count(); count += 5) reduce_all(count);
  EXPECT_EQ(allocations, before);
  EXPECT_EQ(sum.wrong(), 0);
  for (MPI_Comm& comm : comms) MPI_Comm_free(&comm);
}

}  // namespace
}  // namespace treefold::test
