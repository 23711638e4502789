#include <bit>
#include <cmath>
#include <limits>

#include "tests/support/counts.hpp"
#include "tests/support/oracle.hpp"
#include "tests/support/world.hpp"
#include "tests/system/reductions/rig/calls.hpp"

namespace treefold::test {
namespace {

template <class T>
std::vector<T> allreduced(std::vector<T> values, MPI_Datatype type, MPI_Op op) {
  const ExpectPlanned planned;
  EXPECT_EQ(treefold_allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), type, op,
                               MPI_COMM_WORLD),
            MPI_SUCCESS);
  return values;
}

// `special` on one rank, in turn by index, and `rest` on the others.
template <class T>
std::vector<T> one_rank_differs(T special, T rest, int count = 67) {
  return input_of(rank_in(), count, [&](int rank, std::size_t i) {
    return static_cast<int>(i) % size_of() == rank ? special : rest;
  });
}

TEST(Values, EveryPredefinedOperatorAndType) {
  const ExpectPlanned planned;
  std::uint64_t seed = 0;
  for (const Monoid& monoid : predefined_monoids()) {
    ++seed;
    EXPECT_TRUE(reduces_right(monoid, {.count = 67, .seed = seed}));
    EXPECT_TRUE(
        reduces_right(monoid, {.kind = kEveryKind.at(seed % 4), .count = 3, .in_place = true, .seed = seed}));
  }
}

TEST(Values, NarrowSumsWrap) {
  if (size_of() < 2) GTEST_SKIP();
  const std::uint8_t mine = std::array<std::uint8_t, 3>{200, 100, 0}.at(std::min(rank_in(), 2));
  EXPECT_EQ(allreduced(std::vector(257, mine), MPI_UINT8_T, MPI_SUM), std::vector<std::uint8_t>(257, 44));
}

TEST(Values, UnsignedMaximumSeesTheTopBit) {
  constexpr unsigned long kHigh = (1UL << 63) + 5;
  EXPECT_EQ(allreduced(one_rank_differs(kHigh, 7UL), MPI_UNSIGNED_LONG, MPI_MAX), std::vector(67, kHigh));
}

TEST(Values, AnyAlignment) {
  const ExpectPlanned planned;
  for (std::size_t offset = 0; offset < 8; ++offset)
    EXPECT_TRUE(every_kind_reduces_right(double_sum(), {.count = 33, .offset = offset}));
}

TEST(Values, NanWinsWhereverItIs) {
  for (MPI_Op op : {MPI_MIN, MPI_MAX})
    for (const double value : allreduced(one_rank_differs(std::nan(""), rank_in() + 1.0), MPI_DOUBLE, op))
      EXPECT_TRUE(std::isnan(value));
}

TEST(Values, MinusZeroIsBelowPlusZero) {
  for (const double value : allreduced(one_rank_differs(-0.0, 0.0), MPI_DOUBLE, MPI_MIN))
    EXPECT_TRUE(std::signbit(value));
  for (const double value : allreduced(one_rank_differs(0.0, -0.0), MPI_DOUBLE, MPI_MAX))
    EXPECT_FALSE(std::signbit(value));
}

TEST(Values, DenormalsSurvive) {
  constexpr float kTiny = std::numeric_limits<float>::denorm_min();
  EXPECT_EQ(allreduced(one_rank_differs(kTiny, 0.0F), MPI_FLOAT, MPI_MAX), std::vector(67, kTiny));
}

TEST(Values, MaxlocBreaksTiesTowardsTheLowerIndex) {
  struct Pair {
    double value;
    int index;
  };
  for (const Pair& pair :
       allreduced(one_rank_differs(Pair{1.0, 3}, Pair{1.0, 7}), MPI_DOUBLE_INT, MPI_MAXLOC))
    EXPECT_EQ(pair.index, 3);
}

TEST(Values, UserOperatorsAtEveryRoot) {
  const ExpectPlanned planned;
  const FreshComm reversed(0, -rank_in());
  for (const Monoid* monoid : {&matrix_product(), &padded_sum(), &user_int_sum()})
    for (int root = 0; root < size_of(); ++root)
      EXPECT_TRUE(
          every_kind_reduces_right(*monoid, {.count = 1 + 40 * root, .root = root, .comm = reversed}));
}

TEST(Values, SizesAroundPowersOfTwo) {
  const ExpectPlanned planned;
  for (int count = 2; count <= 1 << 17; count *= size_of() > 3 ? 4 : 2)
    for (const int step : {-1, 0, 1})
      for (const Kind kind : {Kind::Reduce, Kind::Allreduce})
        EXPECT_TRUE(reduces_right(double_sum(), {kind, count + step, count % size_of(), step == 0}));
}

TEST(Values, NothingToReduce) {
  EXPECT_TRUE(every_kind_reduces_right(double_sum(), {.count = 0}));
  EXPECT_TRUE(every_kind_reduces_right(matrix_product(), {.count = 0}));
  EXPECT_EQ(treefold_allreduce(nullptr, nullptr, 0, MPI_INT, MPI_SUM, MPI_COMM_WORLD), MPI_SUCCESS);
}

}  // namespace
}  // namespace treefold::test
