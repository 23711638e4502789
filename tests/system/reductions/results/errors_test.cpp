// Stock MPI is the oracle here: a bad call gets its error class, through the communicator's handler.
#include <functional>
#include <utility>

#include "tests/support/counts.hpp"
#include "tests/support/world.hpp"
#include "tests/system/reductions/rig/calls.hpp"

namespace treefold::test {
namespace {

struct Library {
  decltype(&PMPI_Reduce) reduce;
  decltype(&PMPI_Allreduce) allreduce;
  decltype(&PMPI_Reduce_scatter) scatter;
  decltype(&PMPI_Reduce_scatter_block) scatter_block;
};

int class_of(int code) {
  int kind = 0;
  MPI_Error_class(code, &kind);
  return kind;
}

class Errors : public testing::Test {
 protected:
  // The handler arrives after Treefold has met the communicator, and cached a call like the bad one.
  Errors() {
    EXPECT_TRUE(every_kind_reduces_right(double_sum(), {.count = 2, .comm = comm}));
    MPI_Errhandler handler = MPI_ERRHANDLER_NULL;
    MPI_Comm_create_errhandler(handle, &handler);
    MPI_Comm_set_errhandler(comm, handler);
    MPI_Comm_set_errhandler(MPI_COMM_WORLD, handler);
    MPI_Errhandler_free(&handler);
  }
  ~Errors() override { MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_ARE_FATAL); }

  static void handle(MPI_Comm* on, int* code, ...) { handled.emplace_back(*on, class_of(*code)); }

  void expect_as_stock(const std::function<int(const Library&)>& call) {
    handled.clear();
    const int stock = call({PMPI_Reduce, PMPI_Allreduce, PMPI_Reduce_scatter, PMPI_Reduce_scatter_block});
    const auto handled_by_stock = std::exchange(handled, {});
    const int ours =
        call({treefold_reduce, treefold_allreduce, treefold_reduce_scatter, treefold_reduce_scatter_block});
    EXPECT_NE(stock, MPI_SUCCESS);
    EXPECT_EQ(class_of(ours), class_of(stock));
    EXPECT_EQ(handled, handled_by_stock);

    const ExpectPlanned still_usable;
    EXPECT_TRUE(reduces_right(double_sum(), {.count = 2, .comm = comm}));
  }

  void expect_all_as_stock(int count, MPI_Datatype type, MPI_Op op, MPI_Comm on) {
    const std::vector counts(size_of(), count);
    const auto expect = [&](auto call) { expect_as_stock(call); };
    expect([&](const Library& mpi) { return mpi.reduce(send, receive, count, type, op, 0, on); });
    expect([&](const Library& mpi) { return mpi.allreduce(send, receive, count, type, op, on); });
    expect([&](const Library& mpi) { return mpi.scatter(send, receive, counts.data(), type, op, on); });
    expect([&](const Library& mpi) { return mpi.scatter_block(send, receive, count, type, op, on); });
  }

  static inline std::vector<std::pair<MPI_Comm, int>> handled;
  FreshComm comm;
  double send[128] = {};
  double receive[128] = {};
};

TEST_F(Errors, RootOutOfRange) {
  for (const int root : {-7, size_of()})
    expect_as_stock(
        [&](const Library& mpi) { return mpi.reduce(send, receive, 2, MPI_DOUBLE, MPI_SUM, root, comm); });
}

TEST_F(Errors, NegativeCount) {
#ifndef OPEN_MPI
  GTEST_SKIP() << "MPICH 4.0 crashes on this itself";
#endif
  expect_all_as_stock(-1, MPI_DOUBLE, MPI_SUM, comm);
}

TEST_F(Errors, OperatorThatDoesNotFitTheType) {
  expect_all_as_stock(2, MPI_DOUBLE, MPI_BAND, comm);
  expect_all_as_stock(2, MPI_DOUBLE, MPI_MAXLOC, comm);
  expect_all_as_stock(2, MPI_DOUBLE_INT, MPI_SUM, comm);
}

TEST_F(Errors, NullHandles) {
  expect_all_as_stock(2, MPI_DOUBLE, MPI_OP_NULL, comm);
  expect_all_as_stock(2, MPI_DATATYPE_NULL, user_int_sum().op, comm);
  expect_all_as_stock(2, MPI_DOUBLE, MPI_SUM, MPI_COMM_NULL);
}

TEST_F(Errors, UncommittedType) {
  MPI_Datatype type = MPI_DATATYPE_NULL;
  MPI_Type_contiguous(2, MPI_INT, &type);
  expect_all_as_stock(2, type, user_int_sum().op, comm);
  MPI_Type_free(&type);
}

TEST_F(Errors, AliasedBuffers) {
  expect_as_stock(
      [&](const Library& mpi) { return mpi.allreduce(send, send, 2, MPI_DOUBLE, MPI_SUM, comm); });
}

TEST_F(Errors, InPlaceAsTheReceiveBuffer) {
  expect_as_stock(
      [&](const Library& mpi) { return mpi.allreduce(send, MPI_IN_PLACE, 2, MPI_DOUBLE, MPI_SUM, comm); });
}

}  // namespace
}  // namespace treefold::test
