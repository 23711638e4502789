// What each operator does to one element (`one`) and, bit for bit the same, to a vector (`many`).
// Highway includes this file once for each instruction set.
#if defined(TREEFOLD_SIMD_RULES_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef TREEFOLD_SIMD_RULES_INL
#undef TREEFOLD_SIMD_RULES_INL
#else
#define TREEFOLD_SIMD_RULES_INL
#endif

#include <hwy/highway.h>

#include <type_traits>

#include "runtime/operators/formats.hpp"
#include "runtime/operators/predefined_op.hpp"

HWY_BEFORE_NAMESPACE();
namespace treefold::runtime::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
using enum PredefinedOp;

// Unsigned lanes, which wrap, serve signed integers too.
template <PredefinedOp kOp, typename T>
struct Wrapping {
  using Lane = T;

  static HWY_INLINE T one(T a, T b) {
    if constexpr (kOp == Sum) return a + b;
    if constexpr (kOp == Product) return 1U * a * b;
    if constexpr (kOp == BitAnd) return a & b;
    if constexpr (kOp == BitOr) return a | b;
    if constexpr (kOp == BitXor) return a ^ b;
    if constexpr (kOp == LogicalAnd) return (a != 0) & (b != 0);
    if constexpr (kOp == LogicalOr) return (a | b) != 0;
    if constexpr (kOp == LogicalXor) return (a != 0) != (b != 0);
  }

  template <class D, class V>
  static HWY_INLINE V many(D d, V a, V b) {
    if constexpr (kOp == Sum) return hn::Add(a, b);
    if constexpr (kOp == Product) return multiply(d, a, b);
    if constexpr (kOp == BitAnd) return hn::And(a, b);
    if constexpr (kOp == BitOr) return hn::Or(a, b);
    if constexpr (kOp == BitXor) return hn::Xor(a, b);
    if constexpr (kOp == LogicalAnd) return hn::And(truth(d, a), truth(d, b));
    if constexpr (kOp == LogicalOr) return truth(d, hn::Or(a, b));
    if constexpr (kOp == LogicalXor) return hn::Xor(truth(d, a), truth(d, b));
  }

 private:
  template <class D, class V>
  static HWY_INLINE V truth(D d, V x) {
    return hn::Min(x, hn::Set(d, 1));
  }

  template <class D, class V>
  static HWY_INLINE V multiply(D d, V a, V b) {
    if constexpr (sizeof(T) > 1) {
      return hn::Mul(a, b);
    } else {  // few CPUs multiply bytes, so do the even and the odd ones as 16-bit lanes
      const hn::Repartition<std::uint16_t, D> wide;
      const auto x = hn::BitCast(wide, a);
      const auto y = hn::BitCast(wide, b);
      const auto low = hn::Set(wide, 0xff);
      const auto odd = hn::Mul(hn::ShiftRight<8>(x), hn::AndNot(low, y));
      return hn::BitCast(d, hn::Or(hn::And(hn::Mul(x, y), low), odd));
    }
  }
};

template <PredefinedOp kOp, typename T>
struct IntegerExtreme {
  using Lane = T;

  static HWY_INLINE T one(T a, T b) { return (a < b) == (kOp == Max) ? b : a; }

  template <class D, class V>
  static HWY_INLINE V many(D /*d*/, V a, V b) {
    return kOp == Max ? hn::Max(a, b) : hn::Min(a, b);
  }
};

// Hardware keeps the first of two NaNs and compilers swap operands, so the left one is picked by hand.
template <PredefinedOp kOp, typename T>
struct Arithmetic {
  using Lane = T;

  static HWY_INLINE T one(T a, T b) { return a != a ? a : (kOp == Sum ? a + b : a * b); }

  template <class D, class V>
  static HWY_INLINE V many(D /*d*/, V a, V b) {
    return hn::IfThenElse(hn::Eq(a, a), kOp == Sum ? hn::Add(a, b) : hn::Mul(a, b), a);
  }
};

// IEEE 754's maximum and minimum. Comparing as integers puts -0 below +0, and keeps subnormals even in
// programs that flush them to zero. Two negative numbers compare backwards.
template <PredefinedOp kOp, class Format>
struct FloatExtreme {
  using Lane = typename Format::Bits;

  static HWY_INLINE Lane one(Lane a, Lane b) {
    if (Format::is_nan(a) || Format::is_nan(b)) return Format::kNan;
    return ((a < b) != ((a & b) < 0)) == (kOp == Max) ? b : a;
  }

  template <class D, class V>
  static HWY_INLINE V many(D d, V a, V b) {
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2
    asm("" : "+v"(a.raw), "+v"(b.raw));  // or GCC loads each operand again for every use
#endif
    const V high = hn::Max(a, b);
    const V low = hn::Min(a, b);
    const auto backwards = hn::Lt(high, hn::Zero(d));
    const V extreme =
        kOp == Max ? hn::IfThenElse(backwards, low, high) : hn::IfThenElse(backwards, high, low);
    return hn::IfThenElse(both_numbers(d, a, b), extreme, hn::Set(d, Format::kNan));
  }

 private:
  template <class D, class V>
  static HWY_INLINE auto both_numbers(D d, V a, V b) {
    if constexpr (sizeof(Lane) == 2) {
      const V magnitude = hn::Set(d, Format::kMagnitude);
      return hn::Lt(hn::Max(hn::And(a, magnitude), hn::And(b, magnitude)), hn::Set(d, Format::kInfinity + 1));
    } else {
      const auto x = hn::BitCast(hn::RebindToFloat<D>(), a);
      const auto y = hn::BitCast(hn::RebindToFloat<D>(), b);
      return hn::RebindMask(d, hn::And(hn::Eq(x, x), hn::Eq(y, y)));
    }
  }
};

// A rule with the same results in fewer instructions, which holds only while applies().
template <class Rule>
struct Shorter {};

#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2
// Floating-point instructions can order the zeros too, but they obey a program that flushes subnormals.
template <PredefinedOp kOp, class Format>
requires(sizeof(typename Format::Bits) > 2) struct Shorter<FloatExtreme<kOp, Format>> {
  using Lane = typename Format::Bits;

  static HWY_INLINE bool applies() {
    return (_mm_getcsr() & (_MM_DENORMALS_ZERO_ON | _MM_FLUSH_ZERO_ON)) == 0;
  }

  template <class D, class V>
  static HWY_INLINE V many(D d, V a, V b) {
    const hn::RebindToFloat<D> reals;
    auto x = hn::BitCast(reals, a).raw;
    auto y = hn::BitCast(reals, b).raw;
    asm("" : "+v"(x), "+v"(y));
    auto result = hn::BitCast(reals, hn::Set(d, Format::kNan));
#if HWY_TARGET <= HWY_AVX3
    constexpr int kSelect = kOp == Max ? 0b0101 : 0b0100;
    if constexpr (sizeof(Lane) == 8) {
      result.raw = _mm512_mask_range_pd(result.raw, _mm512_cmp_pd_mask(x, y, _CMP_ORD_Q), x, y, kSelect);
    } else {
      result.raw = _mm512_mask_range_ps(result.raw, _mm512_cmp_ps_mask(x, y, _CMP_ORD_Q), x, y, kSelect);
    }
#else
    // Of two zeros these instructions give the second, so both orders together settle the sign.
    const decltype(result) u{x};
    const decltype(result) v{y};
    const auto extreme =
        kOp == Max ? hn::And(hn::Max(u, v), hn::Max(v, u)) : hn::Or(hn::Min(u, v), hn::Min(v, u));
    if constexpr (sizeof(Lane) == 8) {
      result.raw = _mm256_blendv_pd(result.raw, extreme.raw, _mm256_cmp_pd(x, y, _CMP_ORD_Q));
    } else {
      result.raw = _mm256_blendv_ps(result.raw, extreme.raw, _mm256_cmp_ps(x, y, _CMP_ORD_Q));
    }
#endif
    return hn::BitCast(d, result);
  }
};
#endif

#if HWY_TARGET != HWY_SCALAR
// MAXLOC and MINLOC, with values in the even lanes and indices in the odd ones.
template <PredefinedOp kOp, typename Value, typename Index>
struct PairExtreme {
  // Whether the values alone decide, so that by_value() is right.
  template <class D, class V>
  static HWY_INLINE bool all_differ(D d, V a, V b) {
    return hn::AllTrue(d, hn::Or(beats(d, a, b), beats(d, b, a)));
  }

  template <class D, class V>
  static HWY_INLINE V by_value(D d, V a, V b) {
    return hn::IfThenElse(beats(d, b, a), b, a);
  }

  // Whether many() is right: no value is NaN, and equal values have equal bits.
  template <class D, class V>
  static HWY_INLINE bool is_ordinary(D d, V a, V b) {
    if constexpr (std::is_integral_v<Value>) return true;
    const auto identical = hn::And(ties(d, a, b), hn::Eq(hn::DupEven(a), hn::DupEven(b)));
    return hn::AllTrue(d, hn::Or(hn::Or(beats(d, a, b), beats(d, b, a)), identical));
  }

  template <class D, class V>
  static HWY_INLINE V many(D d, V a, V b) {
    const auto earlier = hn::RebindMask(d, hn::Lt(indices(d, b), indices(d, a)));
    return hn::IfThenElse(hn::Or(beats(d, b, a), hn::And(ties(d, a, b), earlier)), b, a);
  }

 private:
  template <class D, class V>
  static HWY_INLINE auto beats(D d, V a, V b) {
    return hn::RebindMask(
        d, kOp == Max ? hn::Lt(values(d, b), values(d, a)) : hn::Lt(values(d, a), values(d, b)));
  }

  template <class D, class V>
  static HWY_INLINE auto ties(D d, V a, V b) {
    return hn::RebindMask(d, hn::Eq(values(d, a), values(d, b)));
  }

  template <class D, class V>
  static HWY_INLINE auto values(D /*d*/, V pairs) {
    return hn::BitCast(hn::Rebind<Value, D>(), hn::DupEven(pairs));
  }

  template <class D, class V>
  static HWY_INLINE auto indices(D /*d*/, V pairs) {
    if constexpr (sizeof(Index) < sizeof(Value)) {
      return hn::ShiftLeft<32>(hn::DupOdd(pairs));
    } else {
      return hn::BitCast(hn::Rebind<Index, D>(), hn::DupOdd(pairs));
    }
  }
};
#endif

// A float holds over twice the digits of either 16-bit format, so rounding twice equals rounding once.
template <PredefinedOp kOp, class Format>
struct HalfArithmetic {
  using Lane = std::int16_t;

  static HWY_INLINE Lane one(Lane a, Lane b) {
    const float x = Format::widen(a);
    const float y = Format::widen(b);
    return Format::narrow(kOp == Sum ? x + y : x * y);
  }

  template <class D, class V>
  static HWY_INLINE V many(D d, V a, V b) {
    const V result = rounded(d, a, b, Format{});
    const auto nan = hn::Gt(hn::And(result, hn::Set(d, Format::kMagnitude)), hn::Set(d, Format::kInfinity));
    return hn::IfThenElse(nan, hn::Set(d, Format::kNan), result);
  }

 private:
  template <class V>
  static HWY_INLINE V apply(V x, V y) {
    return kOp == Sum ? hn::Add(x, y) : hn::Mul(x, y);
  }

  template <class D, class V>
  static HWY_INLINE V rounded(D d, V a, V b, Bfloat16 /*format*/) {
    const hn::Repartition<std::uint32_t, D> words;
    const auto x = hn::BitCast(words, a);
    const auto y = hn::BitCast(words, b);
    const auto top = hn::Set(words, 0xffff0000U);
    const auto even = round_top_half(words, hn::ShiftLeft<16>(x), hn::ShiftLeft<16>(y));
    const auto odd = round_top_half(words, hn::And(x, top), hn::And(y, top));
    return hn::BitCast(d, hn::Or(hn::ShiftRight<16>(even), hn::And(odd, top)));
  }

  template <class D, class V>
  static HWY_INLINE V round_top_half(D words, V x, V y) {
    const hn::Rebind<float, D> floats;
    const V bits = hn::BitCast(words, apply(hn::BitCast(floats, x), hn::BitCast(floats, y)));
    const V is_odd = hn::And(hn::ShiftRight<16>(bits), hn::Set(words, 1));
    return hn::Add(hn::Add(bits, hn::Set(words, 0x7fff)), is_odd);
  }

  template <class D, class V>
  static HWY_INLINE V rounded(D d, V a, V b, Binary16 /*format*/) {
    const hn::Half<D> half;
    // Unqualified, because the scalar target does not declare these.
    return Combine(d, through_float(half, UpperHalf(half, a), UpperHalf(half, b)),
                   through_float(half, LowerHalf(half, a), LowerHalf(half, b)));
  }

  template <class D, class V>
  static HWY_INLINE V through_float(D d, V a, V b) {
    const hn::Rebind<hwy::float16_t, D> halves;
    const hn::Rebind<float, D> floats;
    const auto x = hn::PromoteTo(floats, hn::BitCast(halves, a));
    const auto y = hn::PromoteTo(floats, hn::BitCast(halves, b));
    return hn::BitCast(d, hn::DemoteTo(halves, apply(x, y)));
  }
};

template <class Rule>
inline constexpr bool kHasVectors = HWY_TARGET != HWY_SCALAR;

// Where Highway emulates the float16 conversions, it truncates and knows no infinity.
template <PredefinedOp kOp>
inline constexpr bool kHasVectors<HalfArithmetic<kOp, Binary16>> =
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2 && !defined(HWY_DISABLE_F16C)
    true;
#else
    false;
#endif

}  // namespace treefold::runtime::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
