#include "runtime/exact/local_sums.hpp"

#include <cfenv>

#include "tests/runtime/exact/reference.hpp"
#include "tests/support/simd.hpp"

namespace treefold::test {
namespace {

using runtime::Accumulator;
using runtime::TermRange;

template <class Real>
Real exact(const std::vector<Real>& left, const std::vector<Real>& right) {
  Accumulator total(TermRange::of<Real>(right.empty() ? 1 : 2));
  right.empty() ? add_terms(total, left) : add_products(total, left, right.data());
  return total.rounded<Real>();
}

template <class Real>
class LocalSums : public testing::Test {
 protected:
  using Limits = std::numeric_limits<Real>;
  static constexpr int kLowest = Limits::min_exponent - Limits::digits;
  static constexpr int kHighest = Limits::max_exponent - 1;

  static void check(const std::vector<Real>& left, const std::vector<Real>& right = {}) {
    const Real expected = reference_sum(left, right);
    on_every_simd_target([&] { EXPECT_TRUE(same_real(exact(left, right), expected)); });
  }

  // As they are, for the scalar path, and among minus zeros, for the vector path.
  static void check_short_and_long(std::vector<Real> left, std::vector<Real> right = {}) {
    check(left, right);
    left.resize(100, -Real{0});
    if (!right.empty()) right.resize(100, 1);
    check(left, right);
  }

  std::vector<Real> some_reals(std::size_t count) {
    const int low = std::uniform_int_distribution(kLowest - 20, kHighest)(random_);
    const int width = static_cast<int>(random_() % (1U << random_() % 13));
    return random_reals<Real>(random_, count, low, std::min(low + width, kHighest));
  }

  std::mt19937_64 random_{6};
};

using Reals = testing::Types<float, double>;
TYPED_TEST_SUITE(LocalSums, Reals);

TYPED_TEST(LocalSums, MatchMpfrAtEveryScaleAndSpread) {
  for (int round = 0; round < 400; ++round) {
    SCOPED_TRACE(round);
    auto terms = this->some_reals(this->random_() % (1U << round % 12));
    this->check(terms);
    cancel_heavily(this->random_, terms);
    this->check(terms);
  }
}

TYPED_TEST(LocalSums, DotProductsMatchMpfr) {
  for (int round = 0; round < 400; ++round) {
    SCOPED_TRACE(round);
    const std::size_t count = 1 + this->random_() % (1U << round % 12);
    auto left = this->some_reals(count);
    auto right =
        round % 2 == 0 ? this->some_reals(count) : random_reals<TypeParam>(this->random_, count, -9, 0);
    this->check(left, right);
    // Taking the rounded products away leaves the sum of their rounding errors.
    for (std::size_t i = 0; i < count; ++i) {
      left.push_back(left[i] * right[i]);
      right.push_back(-1);
    }
    this->check(left, right);
  }
}

TYPED_TEST(LocalSums, RoundTiesToEven) {
  using Limits = std::numeric_limits<TypeParam>;
  const TypeParam half = Limits::epsilon() / 2;
  const TypeParam tiny = Limits::denorm_min();
  for (const TypeParam base : {TypeParam{1}, 1 + 2 * half, 2 - 2 * half, -1 - 2 * half}) {
    for (const TypeParam nudge : {TypeParam{0}, tiny, -tiny}) this->check_short_and_long({base, half, nudge});
  }
  for (const TypeParam factor : {0.25, 0.5, -0.5, 0.75, 1.5, 2.5})
    this->check_short_and_long({tiny}, {factor});
  this->check_short_and_long({tiny, tiny}, {0.5, tiny});
}

TYPED_TEST(LocalSums, SpecialValuesFollowIeee754) {
  using Limits = std::numeric_limits<TypeParam>;
  const TypeParam half_of_last_place = std::ldexp(TypeParam{1}, Limits::max_exponent - Limits::digits - 1);
  std::vector<TypeParam> values{
      0, 1, Limits::denorm_min(), Limits::max(), half_of_last_place, Limits::infinity()};
  for (std::size_t i = 0, count = values.size(); i < count; ++i) values.push_back(-values[i]);
  values.push_back(Limits::quiet_NaN());
  for (const TypeParam a : values) {
    for (const TypeParam b : values) {
      SCOPED_TRACE(testing::Message() << a << ", " << b);
      this->check_short_and_long({a, b});
      this->check_short_and_long({a, a, b});
      this->check_short_and_long({a}, {b});
      this->check_short_and_long({a, a, 1}, {b, -b, 1});
    }
  }
}

TYPED_TEST(LocalSums, FindSpecialValuesFarIntoTermsOfEverySize) {
  using Limits = std::numeric_limits<TypeParam>;
  const auto terms = random_reals<TypeParam>(this->random_, 20000, this->kLowest, this->kHighest - 20);
  this->check(terms);
  for (const TypeParam special : {Limits::infinity(), -Limits::infinity(), Limits::quiet_NaN()}) {
    for (const std::ptrdiff_t count : {1, 4096}) {
      auto spoilt = terms;
      std::fill_n(spoilt.begin() + 3072, count, special);
      this->check(spoilt);
    }
  }
}

TYPED_TEST(LocalSums, ManyTermsOfOneSizeDoNotOverflowTheirCounters) {
  using Limits = std::numeric_limits<TypeParam>;
  std::vector<TypeParam> terms(20000, 2 - Limits::epsilon());
  this->check(terms);
  for (std::size_t i = 0; i < terms.size(); i += 100) terms[i] = Limits::min();
  this->check(terms);
}

TYPED_TEST(LocalSums, IgnoreAndKeepTheCallersRoundingMode) {
  auto terms = random_reals<TypeParam>(this->random_, 500, -60, 30);
  cancel_heavily(this->random_, terms);
  const TypeParam expected = reference_sum(terms);
  for (const int mode : {FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO}) {
    std::fesetround(mode);
    const TypeParam actual = exact(terms, {});
    EXPECT_EQ(std::fegetround(), mode);
    std::fesetround(FE_TONEAREST);
    EXPECT_TRUE(same_real(actual, expected));
  }
}

}  // namespace
}  // namespace treefold::test
