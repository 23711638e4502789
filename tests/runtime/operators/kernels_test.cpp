#include "runtime/operators/kernels.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstring>
#include <functional>

#include "tests/support/oracle.hpp"
#include "tests/support/simd.hpp"

namespace treefold::test {
namespace {

using runtime::find_kernel;

constexpr std::size_t kMost = 257;
constexpr std::array kCounts{0, 1, 2, 3, 7, 8, 9, 16, 17, 31, 33, 64, 65, 127, 200, 257};
constexpr std::array kOffsets{0, 1, 8, 60};

struct alignas(64) Buffers {
  unsigned char bytes[3][kMost * 32 + 160];
};

// Runs a kernel at many counts and alignments, and into each operand, against `op` on the same operands.
template <class T, class Input, class Op>
void check_kernel(MPI_Op op, MPI_Datatype type, Input input, Op expected_op) {
  const auto expected =
      serial_fold(2, kMost, input, [&](T a, T b) { return static_cast<T>(expected_op(a, b)); });
  const std::array<std::vector<T>, 2> operands{input_of(0, kMost, input), input_of(1, kMost, input)};
  on_every_simd_target([&] {
    const runtime::KernelChoice choice = find_kernel(op, type);
    ASSERT_NE(choice.kernel, nullptr);
    ASSERT_EQ(choice.element, sizeof(T));
    for (const std::size_t count : kCounts) {
      for (const std::size_t offset : kOffsets) {
        for (std::size_t target = 0; target < 3; ++target) {
          Buffers buffers;
          auto& memory = buffers.bytes;
          std::memset(memory, 0x5a, sizeof memory);
          for (int i = 0; i < 2; ++i) std::memcpy(memory[i] + offset, operands[i].data(), count * sizeof(T));
          unsigned char* const out = memory[target] + offset;
          choice.kernel(memory[0] + offset, memory[1] + offset, out, count);
          std::vector<T> actual = expected;
          std::memcpy(static_cast<void*>(actual.data()), out, count * sizeof(T));
          ASSERT_TRUE(same_values(actual, expected)) << count << " at " << offset << " into " << target;
          ASSERT_EQ(out[count * sizeof(T)], 0x5a);
          ASSERT_TRUE(offset == 0 || out[-1] == 0x5a);
        }
      }
    }
  });
}

template <class T>
void check_integers(MPI_Datatype type) {
  const auto input = [](int rank, std::size_t i) {
    return noise(1, rank, i) % 4 == 0 ? T{0} : static_cast<T>(noise(2, rank, i));
  };
  const std::vector<std::pair<MPI_Op, std::function<T(T, T)>>> operators{
      {MPI_SUM, std::plus<std::uint64_t>()},
      {MPI_PROD, std::multiplies<std::uint64_t>()},
      {MPI_MAX, [](T a, T b) { return std::max(a, b); }},
      {MPI_MIN, [](T a, T b) { return std::min(a, b); }},
      {MPI_BAND, std::bit_and<T>()},
      {MPI_BOR, std::bit_or<T>()},
      {MPI_BXOR, std::bit_xor<T>()},
      {MPI_LAND, std::logical_and<T>()},
      {MPI_LOR, std::logical_or<T>()},
      {MPI_LXOR, [](T a, T b) { return !a != !b; }}};
  for (std::size_t i = 0; i < operators.size(); ++i) {
    SCOPED_TRACE(testing::Message() << typeid(T).name() << ", operator " << i);
    check_kernel<T>(operators[i].first, type, input, operators[i].second);
  }
}

TEST(Kernels, IntegersMatchScalarCode) {
  check_integers<std::int8_t>(MPI_INT8_T);
  check_integers<std::uint8_t>(MPI_UINT8_T);
  check_integers<char>(MPI_CHAR);
  check_integers<short>(MPI_SHORT);
  check_integers<unsigned short>(MPI_UNSIGNED_SHORT);
  check_integers<int>(MPI_INT);
  check_integers<unsigned>(MPI_UNSIGNED);
  check_integers<long>(MPI_LONG);
  check_integers<unsigned long>(MPI_UNSIGNED_LONG);
}

template <class T>
T some_real(int rank, std::size_t i) {
  return static_cast<T>(static_cast<std::int64_t>(noise(3, rank, i))) / T{3e17};
}

template <class T>
void check_reals(MPI_Datatype real, MPI_Datatype complex) {
  check_kernel<T>(MPI_SUM, real, some_real<T>, std::plus());
  check_kernel<T>(MPI_PROD, real, some_real<T>, std::multiplies());
  check_kernel<T>(MPI_MAX, real, some_real<T>, std::ranges::max);
  check_kernel<T>(MPI_MIN, real, some_real<T>, std::ranges::min);
  const auto input = [](int rank, std::size_t i) {
    return std::complex(some_real<T>(rank, i), some_real<T>(rank + 2, i));
  };
  check_kernel<std::complex<T>>(MPI_SUM, complex, input, std::plus());
  check_kernel<std::complex<T>>(MPI_PROD, complex, input, std::multiplies());
}

TEST(Kernels, RealsMatchScalarCode) {
  check_reals<float>(MPI_FLOAT, MPI_C_FLOAT_COMPLEX);
  check_reals<double>(MPI_DOUBLE, MPI_C_DOUBLE_COMPLEX);
  check_reals<long double>(MPI_LONG_DOUBLE, MPI_C_LONG_DOUBLE_COMPLEX);
}

template <class Value, class Index = int>
struct Located {
  Value value;
  Index index;
  bool operator==(const Located&) const = default;
};

template <class Value, class Index = int>
void check_located(MPI_Datatype type) {
  using Pair = Located<Value, Index>;
  const auto input = [](int rank, std::size_t i) {
    return Pair{static_cast<Value>(static_cast<int>(noise(4, rank, i) % 4) - 2),
                static_cast<Index>(static_cast<int>(noise(5, rank, i) % 9) - 4)};
  };
  check_kernel<Pair>(MPI_MAXLOC, type, input, [](Pair a, Pair b) {
    return std::pair(a.value, -a.index) > std::pair(b.value, -b.index) ? a : b;
  });
  check_kernel<Pair>(MPI_MINLOC, type, input, [](Pair a, Pair b) {
    return std::pair(a.value, a.index) < std::pair(b.value, b.index) ? a : b;
  });
}

TEST(Kernels, EqualValuesGoToTheLowerIndex) {
  check_located<short>(MPI_SHORT_INT);
  check_located<int>(MPI_2INT);
  check_located<long>(MPI_LONG_INT);
  check_located<float>(MPI_FLOAT_INT);
  check_located<double>(MPI_DOUBLE_INT);
  check_located<long double>(MPI_LONG_DOUBLE_INT);
  check_located<float, float>(MPI_2REAL);
  check_located<double, double>(MPI_2DOUBLE_PRECISION);
}

// In both orders, alone and at every index of a vector.
template <class T, class Same = std::equal_to<>>
void expect_combined(MPI_Op op, MPI_Datatype type, T a, T b, T expected, Same same = {}) {
  on_every_simd_target([&] {
    for (std::size_t count = 1; count <= 257; count += count < 33 ? 32 : 224) {
      const std::vector<T> left(count, a);
      const std::vector<T> right(count, b);
      std::vector<T> out(2 * count);
      find_kernel(op, type).kernel(left.data(), right.data(), out.data(), count);
      find_kernel(op, type).kernel(right.data(), left.data(), out.data() + count, count);
      for (const T& value : out) ASSERT_TRUE(same(value, expected)) << testing::PrintToString(value);
    }
  });
}

TEST(Kernels, GetRightWhatStockLibrariesGetWrong) {
  expect_combined<std::uint8_t>(MPI_SUM, MPI_UINT8_T, 200, 100, 44);
  expect_combined<unsigned long>(MPI_MAX, MPI_UNSIGNED_LONG, 1UL << 63, 5, 1UL << 63);
  expect_combined<Located<double>>(MPI_MAXLOC, MPI_DOUBLE_INT, {1.0, 7}, {1.0, 3}, {1.0, 3});
}

template <class T>
void check_extremes(MPI_Datatype type) {
  using Limits = std::numeric_limits<T>;
  const auto same = [](T a, T b) {
    return std::signbit(a) == std::signbit(b) && (a == b || (std::isnan(a) && std::isnan(b)));
  };
  for (MPI_Op op : {MPI_MIN, MPI_MAX}) {
    expect_combined<T>(op, type, 1, Limits::quiet_NaN(), Limits::quiet_NaN(), same);
    expect_combined<T>(op, type, -Limits::infinity(), -Limits::quiet_NaN(), Limits::quiet_NaN(), same);
  }
  expect_combined<T>(MPI_MIN, type, 0.0, -0.0, -0.0, same);
  expect_combined<T>(MPI_MAX, type, 0.0, -0.0, 0.0, same);
  expect_combined<T>(MPI_MAX, type, Limits::denorm_min(), 0, Limits::denorm_min(), same);
}

TEST(Kernels, ExtremesPropagateNanOrderZerosAndKeepSubnormals) {
  check_extremes<float>(MPI_FLOAT);
  check_extremes<double>(MPI_DOUBLE);
  check_extremes<long double>(MPI_LONG_DOUBLE);
}

template <class T>
void check_located_extremes(MPI_Datatype type) {
  using Pair = Located<T>;
  const T nan = std::numeric_limits<T>::quiet_NaN();
  const auto same = [](Pair a, Pair b) {
    return a.index == b.index && std::signbit(a.value) == std::signbit(b.value) &&
           (a.value == b.value || (std::isnan(a.value) && std::isnan(b.value)));
  };
  for (MPI_Op op : {MPI_MINLOC, MPI_MAXLOC}) {
    expect_combined<Pair>(op, type, {1, 2}, {-nan, 5}, {nan, 5}, same);
    expect_combined<Pair>(op, type, {nan, 7}, {nan, 3}, {nan, 3}, same);
    expect_combined<Pair>(op, type, {0.0, 7}, {-0.0, 3}, {-0.0, 3}, same);
  }
  expect_combined<Pair>(MPI_MAXLOC, type, {0.0, 3}, {-0.0, 3}, {0.0, 3}, same);
  expect_combined<Pair>(MPI_MINLOC, type, {0.0, 3}, {-0.0, 3}, {-0.0, 3}, same);
}

TEST(Kernels, LocatedExtremesFindNanAndSettleZerosByIndex) {
  check_located_extremes<float>(MPI_FLOAT_INT);
  check_located_extremes<double>(MPI_DOUBLE_INT);
  check_located_extremes<long double>(MPI_LONG_DOUBLE_INT);
}

#ifdef __x86_64__
TEST(Kernels, ExtremesKeepSubnormalsInProgramsThatFlushThem) {
  constexpr unsigned kFlushInputsAndResults = 0x8040;
  const unsigned mode = __builtin_ia32_stmxcsr();
  __builtin_ia32_ldmxcsr(mode | kFlushInputsAndResults);
  // As integers, since comparing them as reals would flush them too.
  expect_combined<std::int64_t>(MPI_MAX, MPI_DOUBLE, 1, 0, 1);
  expect_combined<std::int32_t>(MPI_MIN, MPI_FLOAT, 2, 3, 2);
  __builtin_ia32_ldmxcsr(mode);
}
#endif

TEST(Kernels, LeaveIllFittingPairsToMpi) {
  EXPECT_EQ(find_kernel(MPI_BAND, MPI_DOUBLE).kernel, nullptr);
  EXPECT_EQ(find_kernel(MPI_MAX, MPI_C_DOUBLE_COMPLEX).kernel, nullptr);
  EXPECT_EQ(find_kernel(MPI_MAXLOC, MPI_INT).kernel, nullptr);
  EXPECT_EQ(find_kernel(MPI_SUM, MPI_DOUBLE_INT).kernel, nullptr);
  EXPECT_EQ(find_kernel(MPI_SUM, MPI_C_BOOL).kernel, nullptr);
  EXPECT_EQ(find_kernel(MPI_REPLACE, MPI_INT).kernel, nullptr);
  EXPECT_EQ(find_kernel(MPI_SUM, MPI_DATATYPE_NULL).kernel, nullptr);
}

}  // namespace
}  // namespace treefold::test
