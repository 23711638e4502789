// What a call may write, and what becomes of errors and exceptions.
#include <algorithm>
#include <numeric>
#include <vector>

#include "tests/runtime/pmpi/situations/situation.hpp"

namespace treefold::test {
namespace {

MPI_Op operator_of(MPI_User_function* function) {
  MPI_Op op = MPI_OP_NULL;
  MPI_Op_create(function, 1, &op);
  return op;
}

const Situation scatter_in_place("scatter_in_place", [] {
  for (const int block : {1, 50000}) {
    std::vector<int> values(block * all_ranks());
    std::iota(values.begin(), values.end(), own_rank() + 1);
    std::vector<int> expected = values;
    for (int i = 0; i < block; ++i) expected[i] = right_sum() + all_ranks() * (own_rank() * block + i);
    MPI_Reduce_scatter_block(MPI_IN_PLACE, values.data(), block, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
    EXPECT(values == expected);
  }
});

// The others wait for the root's message, so its error must come without them.
const Situation root_alone_errs("root_alone_errs", [] {
  MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
  for (int round = 0; round < 2; ++round) {
    int mine[2] = {own_rank() + 1, 0};
    int sum[2] = {};
    if (own_rank() == 0) {
      EXPECT(MPI_Reduce(mine, mine, 2, MPI_INT, MPI_SUM, 0, MPI_COMM_WORLD) != MPI_SUCCESS);
      EXPECT(MPI_Reduce(mine, sum, 2, MPI_FLOAT, MPI_BAND, 0, MPI_COMM_WORLD) != MPI_SUCCESS);
    }
    MPI_Bcast(&round, 1, MPI_INT, 0, MPI_COMM_WORLD);
    EXPECT(MPI_Reduce(mine, sum, 2, MPI_INT, MPI_SUM, 0, MPI_COMM_WORLD) == MPI_SUCCESS);
    EXPECT(own_rank() != 0 || sum[0] == right_sum());
  }
});

const Situation unchecked_aliasing("unchecked_aliasing", [] {
  int values[2] = {own_rank() + 1, 1};
  MPI_Allreduce(own_rank() == 0 ? values : MPI_IN_PLACE, values, 2, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
  EXPECT(values[0] == right_sum() && values[1] == all_ranks());
});

struct Thrown {};

void throw_from_handler(MPI_Comm* /*comm*/, int* /*code*/, ...) { throw Thrown(); }

template <class Call>
bool throws(Call call) {
  try {
    call();
  } catch (const Thrown&) {
    return true;
  }
  return false;
}

const Situation throwing_handler(
    "throwing_handler",
    [] {
      MPI_Errhandler handler = MPI_ERRHANDLER_NULL;
      MPI_Comm_create_errhandler(throw_from_handler, &handler);
      MPI_Comm_set_errhandler(MPI_COMM_WORLD, handler);
      MPI_Errhandler_free(&handler);
      for (int round = 0; round < 2; ++round) {
        double value = 1;
        EXPECT(throws([&] { MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_BAND, MPI_COMM_WORLD); }));
        expect_sum();
      }
    },
    Situation::kInit);

const Situation throwing_operator("throwing_operator", [] {
  static int calls = 0;
  MPI_Op op = operator_of([](void* in, void*, int*, MPI_Datatype*) {
    ++calls;
    EXPECT(*static_cast<int*>(in) == 7);
    throw Thrown();
  });
  MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
  for (const int count : {1, 1, 300000}) {
    std::vector<int> mine(count, 7);
    std::vector<int> got(count);
    for (const void* const input : {static_cast<void*>(mine.data()), MPI_IN_PLACE}) {
      // A rank that had no operands to combine gets the error instead, and its operator is not called.
      int code = MPI_SUCCESS;
      const int calls_before = calls;
      got = mine;
      int thrown =
          throws([&] { code = MPI_Allreduce(input, got.data(), count, MPI_INT, op, MPI_COMM_WORLD); }) ? 1
                                                                                                       : 0;
      EXPECT(calls == calls_before + thrown && (thrown == 1 || error_class(code) == MPI_ERR_OP));
      PMPI_Allreduce(MPI_IN_PLACE, &thrown, 1, MPI_INT, MPI_MAX, MPI_COMM_WORLD);
      EXPECT(thrown == 1);
    }
    expect_sum();
  }
  MPI_Op_free(&op);
});

// Stock MPI would hang. No rank may take what it has for the result.
const Situation one_operator_throws("one_operator_throws", [] {
  static int calls = 0;
  MPI_Op op = operator_of([](void* in, void* inout, int* count, MPI_Datatype*) {
    if (own_rank() == 0 && calls++ == 0) throw Thrown();
    for (int i = 0; i < *count; ++i) static_cast<int*>(inout)[i] += static_cast<int*>(in)[i];
  });
  MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
  const std::vector<int> mine(300000, own_rank() + 1);
  std::vector<int> got(mine.size());
  int code = MPI_SUCCESS;
  const bool thrown =
      throws([&] { code = MPI_Allreduce(mine.data(), got.data(), 300000, MPI_INT, op, MPI_COMM_WORLD); });
  EXPECT(thrown == (own_rank() == 0));
  EXPECT(thrown || error_class(code) == MPI_ERR_OP || std::ranges::count(got, right_sum()) == 300000);
  expect_sum();
  MPI_Op_free(&op);
});

const Situation clearing_operator("clearing_operator", [] {
  MPI_Op op = operator_of([](void* in, void* inout, int* count, MPI_Datatype*) {
    for (int i = 0; i < *count; ++i) static_cast<int*>(inout)[i] += static_cast<int*>(in)[i];
    std::fill_n(static_cast<int*>(in), *count, 0);
  });
  for (const int count : {1, 1, 1024}) {
    std::vector<int> mine(count, own_rank() + 1);
    std::vector<int> got(count);
    MPI_Allreduce(mine.data(), got.data(), count, MPI_INT, op, MPI_COMM_WORLD);
    EXPECT(std::ranges::count(mine, own_rank() + 1) == count);
    EXPECT(std::ranges::count(got, right_sum()) == count);
  }
  MPI_Op_free(&op);
});

#ifdef MPIX_EQUAL
const Situation librarys_own_operator("librarys_own_operator", [] {
  expect_sum();
  const int mine[2] = {42, 1};  // a value, and a flag for the answer
  int got[2] = {};
  int stock[2] = {};
  MPI_Allreduce(mine, got, 2, MPI_INT, MPIX_EQUAL, MPI_COMM_WORLD);
  PMPI_Allreduce(mine, stock, 2, MPI_INT, MPIX_EQUAL, MPI_COMM_WORLD);
  EXPECT(got[0] == stock[0] && got[1] == stock[1]);
});
#endif

}  // namespace
}  // namespace treefold::test
