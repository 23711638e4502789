// What the operators do to one real number, and to one pair of a value and an index.
#pragma once

#include <cfloat>
#include <cmath>
#include <cstring>
#include <limits>

#include "runtime/operators/predefined_op.hpp"

namespace treefold::runtime {

template <typename T>
T load_value(const void* data, std::size_t offset) {
  T value;
  std::memcpy(&value, static_cast<const char*>(data) + offset, sizeof value);
  return value;
}

// The padding of an x87 number is zeroed, so that ranks with the same value hold the same bytes.
template <typename T>
void store_value(void* data, std::size_t offset, T value) {
  constexpr std::size_t kUsed = std::is_same_v<T, long double> && LDBL_MANT_DIG == 64 ? 10 : sizeof(T);
  char* target = static_cast<char*>(data) + offset;
  std::memcpy(target, &value, kUsed);
  std::memset(target + kUsed, 0, sizeof(T) - kUsed);
}

template <typename T>
T quiet_nan() {
  return static_cast<T>(std::numeric_limits<double>::quiet_NaN());
}

template <typename T>
bool is_nan(T value) {
  return value != value;  // NOLINT(misc-redundant-expression): std::isnan takes no quad
}

template <PredefinedOp kOp, typename T>
T combine_reals(T a, T b) {
  if constexpr (kOp == PredefinedOp::Sum) return is_nan(a) ? a : a + b;
  if constexpr (kOp == PredefinedOp::Product) return is_nan(a) ? a : a * b;
  if (is_nan(a) || is_nan(b)) return quiet_nan<T>();
  const bool a_is_less = a == b ? std::signbit(static_cast<double>(a)) : a < b;
  return a_is_less == (kOp == PredefinedOp::Max) ? b : a;
}

template <typename Value, typename Index>
struct Located {
  Value value;
  Index index;
};

// NaN beats every number. Equal values, +0 and -0 among them, go to the lower index.
template <PredefinedOp kOp, typename Value, typename Index>
Located<Value, Index> combine_located(Located<Value, Index> a, Located<Value, Index> b) {
  if (a.value < b.value) return kOp == PredefinedOp::Max ? b : a;
  if (b.value < a.value) return kOp == PredefinedOp::Max ? a : b;
  const Located<Value, Index> lower = b.index < a.index ? b : a;
  if constexpr (std::is_floating_point_v<Value>) {
    if (a.value != a.value) return {quiet_nan<Value>(), b.value != b.value ? lower.index : a.index};
    if (b.value != b.value) return {quiet_nan<Value>(), b.index};
    if (a.index == b.index) return {combine_reals<kOp>(a.value, b.value), a.index};
  }
  return lower;
}

template <PredefinedOp kOp, typename Value, typename Index>
void located_loop(const void* left, const void* right, void* out, std::size_t count) {
  using Pair = Located<Value, Index>;
  for (std::size_t at = 0; at < count * sizeof(Pair); at += sizeof(Pair)) {
    const std::size_t index_at = at + offsetof(Pair, index);
    const Pair best =
        combine_located<kOp>(Pair{load_value<Value>(left, at), load_value<Index>(left, index_at)},
                             Pair{load_value<Value>(right, at), load_value<Index>(right, index_at)});
    store_value(out, at, best.value);
    store_value(out, index_at, best.index);
  }
}

}  // namespace treefold::runtime
