#include <algorithm>
#include <cmath>
#include <numeric>

#include "runtime/operators/kernels.hpp"
#include "runtime/operators/stand_ins.hpp"
#include "tests/support/oracle.hpp"
#include "tests/support/simd.hpp"
#include "treefold/treefold.h"

namespace treefold::test {
namespace {

// A 16-bit format from its definition: a table of its values, searched for the nearest.
class HalfFormat {
 public:
  HalfFormat(int fraction_bits, int bias)
      : infinity_(0x7fff >> fraction_bits << fraction_bits), nan_(infinity_ | 1 << (fraction_bits - 1)) {
    for (int bits = 0; bits <= infinity_; ++bits) {
      const int exponent = bits >> fraction_bits;
      const int significand = bits % (1 << fraction_bits) + (exponent > 0 ? 1 << fraction_bits : 0);
      values_.push_back(std::ldexp(significand, std::max(exponent, 1) - bias - fraction_bits));
    }
  }

  [[nodiscard]] double value(std::uint16_t bits) const {
    const int magnitude = bits & 0x7fff;
    if (magnitude > infinity_) return NAN;
    return std::copysign(magnitude == infinity_ ? HUGE_VAL : values_[magnitude], bits > 0x7fff ? -1 : 1);
  }

  [[nodiscard]] std::uint16_t nearest(double x) const {
    if (std::isnan(x)) return nan_;
    const double size = std::min(std::abs(x), values_.back());
    auto bits = std::lower_bound(values_.data(), &values_.back(), size) - values_.data();
    if (bits > 0) {
      const double middle = (values_[bits - 1] + values_[bits]) / 2;
      if (size < middle || (size == middle && bits % 2 == 1)) --bits;
    }
    return bits | (std::signbit(x) ? 0x8000 : 0);
  }

 private:
  int infinity_;
  int nan_;
  std::vector<double> values_;
};

double maximum(double a, double b) {
  if (std::isnan(a) || std::isnan(b)) return NAN;
  return a > b || (a == b && std::signbit(b)) ? a : b;
}

// Every value, with a random partner and with one of about its size.
void check_format(MPI_Datatype type, const HalfFormat& format) {
  std::vector<std::uint16_t> left(1 << 17);
  std::iota(left.begin(), left.end(), 0);
  const auto right = input_of(1, left.size(), [](int rank, std::size_t i) {
    return static_cast<std::uint16_t>(i >> 16 == 0 ? noise(7, rank, i) : i ^ (noise(7, rank, i) & 0x87ff));
  });
  const auto check = [&](MPI_Op op, double (*exact)(double, double)) {
    const auto expected = input_of(0, left.size(), [&](int, std::size_t i) {
      return format.nearest(exact(format.value(left[i]), format.value(right[i])));
    });
    on_every_simd_target([&] {
      for (const std::size_t run : {std::size_t{4}, left.size()}) {
        std::vector<std::uint16_t> out(left.size());
        const runtime::Kernel kernel = runtime::find_kernel(op, type).kernel;
        for (std::size_t at = 0; at < out.size(); at += run) kernel(&left[at], &right[at], &out[at], run);
        EXPECT_TRUE(same_values(out, expected)) << "in runs of " << run;
      }
    });
  };
  check(MPI_SUM, [](double a, double b) { return a + b; });
  check(MPI_PROD, [](double a, double b) { return a * b; });
  check(MPI_MAX, maximum);
  check(MPI_MIN, [](double a, double b) { return -maximum(-a, -b); });
}

TEST(HalfFloats, Float16RoundsToNearestEven) { check_format(treefold_float16(), HalfFormat(10, 15)); }

TEST(HalfFloats, Bfloat16RoundsToNearestEven) { check_format(treefold_bfloat16(), HalfFormat(7, 127)); }

TEST(HalfFloats, StockMpiCombinesThemThroughStandInOperators) {
  const std::uint16_t one = 0x3c00;
  std::uint16_t two = 0x4000;
  MPI_Datatype type = treefold_float16();
  MPI_Reduce_local(&one, &two, 1, type, runtime::op_for_stock_mpi(MPI_SUM, type));
  EXPECT_EQ(two, 0x4200);
}

}  // namespace
}  // namespace treefold::test
