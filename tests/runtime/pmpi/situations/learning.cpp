// Programs that would notice learning, if it waited, computed in their floating-point mode or kept memory.
#include <malloc.h>

#include <cfenv>
#include <vector>

#include "tests/runtime/pmpi/situations/situation.hpp"

namespace treefold::test {
namespace {

// Rank 0 leaves each call before rank 1 has come to it.
const Situation running_ahead("running_ahead", [] {
  expect_sum();
  for (int call = 0; call < 1500; ++call) {
    const bool is_ahead = own_rank() == 0;
    int value = is_ahead ? call : 1;
    int sum = 0;
    if (!is_ahead) MPI_Recv(nullptr, 0, MPI_INT, 0, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    MPI_Reduce(&value, &sum, 1, MPI_INT, MPI_SUM, 1, MPI_COMM_WORLD);
    MPI_Bcast(&value, 1, MPI_INT, 0, MPI_COMM_WORLD);
    if (is_ahead) MPI_Send(nullptr, 0, MPI_INT, 1, 0, MPI_COMM_WORLD);
    EXPECT(value == call && (is_ahead || sum == call + 1));
    if (call % 200 == 199) MPI_Barrier(MPI_COMM_WORLD);
  }
});

void add_ints(void* in, void* inout, int* count, MPI_Datatype* /*type*/) {
  for (int i = 0; i < *count; ++i) static_cast<int*>(inout)[i] += static_cast<int*>(in)[i];
}

void reduce_ints_in_many_ways() {
  MPI_Op add = MPI_OP_NULL;
  MPI_Op_create(add_ints, 1, &add);
  MPI_Comm comm = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, 0, 0, &comm);
  std::vector<int> zeros(100'000);
  for (int call = 0; call < 600; ++call) {
    expect_sum(comm);
    const int count = call % 10 == 0 ? static_cast<int>(zeros.size()) : 3;
    MPI_Allreduce(MPI_IN_PLACE, zeros.data(), count, MPI_INT, call % 3 == 0 ? add : MPI_SUM, comm);
    MPI_Bcast(zeros.data(), count, MPI_INT, 0, comm);
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Iallreduce(MPI_IN_PLACE, zeros.data(), count, MPI_INT, MPI_SUM, comm, &request);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
  }
  MPI_Comm_free(&comm);
  MPI_Op_free(&add);
}

const Situation every_trap("every_trap", [] {
  std::feclearexcept(FE_ALL_EXCEPT);
  reduce_ints_in_many_ways();
  EXPECT(std::fetestexcept(FE_ALL_EXCEPT) == 0);
  std::feclearexcept(FE_ALL_EXCEPT);
  feenableexcept(FE_ALL_EXCEPT);
  reduce_ints_in_many_ways();
  fedisableexcept(FE_ALL_EXCEPT);
});

const Situation ever_new_sizes("ever_new_sizes", [] {
  constexpr int kSizes = 24'000;
  MPI_Op keep = MPI_OP_NULL;
  MPI_Op_create([](void*, void*, int*, MPI_Datatype*) {}, 1, &keep);
  std::vector<char> bytes(kSizes);
  std::size_t most_in_first_half = 0;
  std::size_t most = 0;
  for (int size = 1; size <= kSizes; ++size) {
    MPI_Datatype type = MPI_DATATYPE_NULL;
    MPI_Type_contiguous(size, MPI_CHAR, &type);
    MPI_Type_commit(&type);
    MPI_Allreduce(MPI_IN_PLACE, bytes.data(), 1, type, keep, MPI_COMM_WORLD);
    MPI_Type_free(&type);
    if (size % 16 == 0) most = std::max(most, mallinfo2().uordblks);
    if (size == kSizes / 2) most_in_first_half = most;
  }
  EXPECT(most < most_in_first_half + (1 << 20));  // 100 bytes a size would be more
  MPI_Op_free(&keep);
});

}  // namespace
}  // namespace treefold::test
