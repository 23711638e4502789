#pragma once

#include <gtest/gtest.h>
#include <mpfr.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <random>
#include <vector>

namespace treefold::test {

// The sum of left[i] * right[i], or of left[i] alone, by MPFR at a precision that loses nothing.
template <class Real>
Real reference_sum(const std::vector<Real>& left, const std::vector<Real>& right = {}) {
  if (left.empty()) return 0;
  mpfr_t total;
  mpfr_t term;
  mpfr_init2(total, 4400);
  mpfr_init2(term, 106);
  mpfr_set_zero(total, -1);
  for (std::size_t i = 0; i < left.size(); ++i) {
    mpfr_set_d(term, left[i], MPFR_RNDN);
    if (!right.empty()) mpfr_mul_d(term, term, right[i], MPFR_RNDN);
    mpfr_add(total, total, term, MPFR_RNDN);
  }
  const Real result = sizeof(Real) == 4 ? mpfr_get_flt(total, MPFR_RNDN) : mpfr_get_d(total, MPFR_RNDN);
  mpfr_clear(total);
  mpfr_clear(term);
  return result;
}

template <class Real>
testing::AssertionResult same_real(Real actual, Real expected) {
  const bool same = actual == expected && std::signbit(actual) == std::signbit(expected);
  if (same || (std::isnan(actual) && std::isnan(expected))) return testing::AssertionSuccess();
  return testing::AssertionFailure() << (testing::Message()
                                         << std::hexfloat << actual << " is not " << expected);
}

// Full significands and both signs, with exponents from `low` to `high`.
template <class Real>
std::vector<Real> random_reals(std::mt19937_64& random, std::size_t count, int low, int high) {
  std::vector<Real> values(count);
  for (Real& value : values) {
    const auto significand = static_cast<Real>(static_cast<std::int64_t>(random())) * Real{0x1p-63};
    value = std::ldexp(significand, std::uniform_int_distribution(low, high)(random));
  }
  return values;
}

// Appends the negative of all terms but the smallest few, and shuffles, so that only those remain of the sum.
template <class Real>
void cancel_heavily(std::mt19937_64& random, std::vector<Real>& terms) {
  std::ranges::sort(terms, {}, [](Real x) { return std::abs(x); });
  for (std::size_t i = 3, count = terms.size(); i < count; ++i) terms.push_back(-terms[i]);
  std::ranges::shuffle(terms, random);
}

}  // namespace treefold::test
