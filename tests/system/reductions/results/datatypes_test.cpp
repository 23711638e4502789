#include <algorithm>

#include "tests/support/counts.hpp"
#include "tests/support/oracle.hpp"
#include "tests/support/world.hpp"
#include "tests/system/reductions/rig/calls.hpp"

namespace treefold::test {
namespace {

// Where a type's doubles are, in doubles.
struct Shape {
  std::vector<int> places;
  int stride = 1;
};

// A sum over a type of that shape. MPI gives an operator no context, so one exists at a time.
class ShapedSum {
 public:
  explicit ShapedSum(Shape shape) : shape_(std::move(shape)) {
    MPI_Datatype blocks = MPI_DATATYPE_NULL;
    MPI_Type_create_indexed_block(static_cast<int>(shape_.places.size()), 1, shape_.places.data(), MPI_DOUBLE,
                                  &blocks);
    MPI_Type_create_resized(blocks, MPI_Aint{8} * std::ranges::min(shape_.places),
                            MPI_Aint{8} * shape_.stride, &type);
    MPI_Type_commit(&type);
    MPI_Type_free(&blocks);
    MPI_Op_create(add, 1, &op);
    current = this;
  }
  ShapedSum(const ShapedSum&) = delete;
  ShapedSum& operator=(const ShapedSum&) = delete;
  ~ShapedSum() {
    MPI_Op_free(&op);
    MPI_Type_free(&type);
  }

  template <class Visit>
  void for_each_place(int count, Visit visit) const {
    for (int i = 0; i < count; ++i)
      for (const int place : shape_.places) visit(i * shape_.stride + place);
  }

  MPI_Datatype type = MPI_DATATYPE_NULL;
  MPI_Op op = MPI_OP_NULL;

 private:
  static void add(void* in, void* inout, int* count, MPI_Datatype* given) {
    EXPECT_EQ(*given, current->type);
    current->for_each_place(*count,
                            [&](int at) { static_cast<double*>(inout)[at] += static_cast<double*>(in)[at]; });
  }

  static inline const ShapedSum* current = nullptr;
  Shape shape_;
};

constexpr int kReach = 140000;

// Each rank's gaps hold its own mark, so a gap that is copied shows as well as one that is summed.
std::vector<double> marked(double mark) { return std::vector(2 * kReach, mark); }

void expect_sum_of_shape(const Shape& shape, int count, bool in_place) {
  const ExpectPlanned planned;
  const ShapedSum sum(shape);
  const int ranks = size_of();
  std::vector<double> send = marked(-1.0 - rank_in());
  sum.for_each_place(count, [&](int at) { send[kReach + at] = at + rank_in(); });
  std::vector<double> receive = in_place ? send : marked(-100.0 - rank_in());
  std::vector<double> expected = receive;
  sum.for_each_place(count, [&](int at) { expected[kReach + at] = ranks * (at + (ranks - 1) / 2.0); });

  treefold_allreduce(in_place ? MPI_IN_PLACE : &send[kReach], &receive[kReach], count, sum.type, sum.op,
                     MPI_COMM_WORLD);
  EXPECT_TRUE(std::memcmp(receive.data(), expected.data(), receive.size() * 8) == 0)
      << same_values(receive, expected).message();
}

TEST(Datatypes, OneDoubleAMebibyteAway) {
  expect_sum_of_shape({{1 << 17}}, 1, true);
  expect_sum_of_shape({{-(1 << 17)}}, 1, true);
  expect_sum_of_shape({{-(1 << 17)}}, 100, false);
}

TEST(Datatypes, GapsStayUntouched) {
  expect_sum_of_shape({{-3, 0, 2}, 9}, 1, false);
  expect_sum_of_shape({{-3, 0, 2}, 9}, 9001, true);
}

TEST(Datatypes, MembersOutOfOrder) { expect_sum_of_shape({{2, 0, 1}, 3}, 500, false); }
TEST(Datatypes, ElementsThatInterleave) { expect_sum_of_shape({{0, 700, 1400}, 1}, 700, false); }
TEST(Datatypes, ElementsThatRunBackwards) { expect_sum_of_shape({{0, 1}, -3}, 300, true); }

TEST(Datatypes, AbsoluteAddresses) {
  const ExpectPlanned planned;
  static MPI_Aint address = 0;
  int value = 1;
  MPI_Get_address(&value, &address);
  MPI_Datatype type = MPI_DATATYPE_NULL;
  MPI_Type_create_hindexed_block(1, 1, &address, MPI_INT, &type);
  MPI_Type_commit(&type);
  MPI_Op op = MPI_OP_NULL;
  const auto add = [](void* in, void* inout, int*, MPI_Datatype*) {
    const auto at = [](void* origin) {
      return reinterpret_cast<int*>(reinterpret_cast<std::uintptr_t>(origin) + address);
    };
    *at(inout) += *at(in);
  };
  MPI_Op_create(add, 1, &op);
  treefold_allreduce(MPI_IN_PLACE, MPI_BOTTOM, 1, type, op, MPI_COMM_WORLD);
  EXPECT_EQ(value, size_of());
  MPI_Op_free(&op);
  MPI_Type_free(&type);
}

// MPI hands a freed handle out again at once, here with another shape each time.
TEST(Datatypes, HandlesReused) {
  for (int width = 1; width < 5; ++width) expect_sum_of_shape({{0, width}, width + 1}, 10, false);
}

TEST(Datatypes, OperatorHandleReusedForOneThatDoesNotCommute) {
  const ExpectPlanned planned;
  const auto add = [](void* in, void* inout, int*, MPI_Datatype*) {
    *static_cast<int*>(inout) += *static_cast<int*>(in);
  };
  const auto keep_left = [](void* in, void* inout, int*, MPI_Datatype*) {
    *static_cast<int*>(inout) = *static_cast<int*>(in);
  };
  const int root = size_of() / 2;
  for (const bool commutes : {true, false, true, false}) {
    MPI_Op op = MPI_OP_NULL;
    MPI_Op_create(commutes ? +add : +keep_left, commutes ? 1 : 0, &op);
    const int mine = rank_in() + 1;
    int result = 0;
    treefold_reduce(&mine, &result, 1, MPI_INT, op, root, MPI_COMM_WORLD);
    if (rank_in() == root) {
      EXPECT_EQ(result, commutes ? size_of() * (size_of() + 1) / 2 : 1);
    }
    MPI_Op_free(&op);
  }
}

TEST(Datatypes, OperatorThatCallsTreefold) {
  const ExpectPlanned planned;
  const auto add = [](void* in, void* inout, int*, MPI_Datatype* type) {
    int left = 0;
    treefold_allreduce(in, &left, 1, *type, MPI_SUM, MPI_COMM_SELF);
    *static_cast<int*>(inout) += left;
  };
  MPI_Op op = MPI_OP_NULL;
  MPI_Op_create(add, 1, &op);
  int value = 1;
  treefold_allreduce(MPI_IN_PLACE, &value, 1, MPI_INT, op, MPI_COMM_WORLD);
  EXPECT_EQ(value, size_of());
  MPI_Op_free(&op);
}

}  // namespace
}  // namespace treefold::test
