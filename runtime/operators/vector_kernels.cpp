#include <cstring>

#include "runtime/operators/scalar_rules.hpp"
#include "runtime/operators/simd_targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "runtime/operators/vector_kernels.cpp"
#include <hwy/foreach_target.h>

#include "runtime/operators/simd_rules-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace treefold::runtime::HWY_NAMESPACE {

// Vectors move as bytes, because callers' buffers need not be aligned even to their elements.
template <class Rule, class D>
HWY_INLINE auto combine_at(D d, const std::uint8_t* left, const std::uint8_t* right, std::size_t at) {
  const hn::Repartition<std::uint8_t, D> bytes;
  return hn::BitCast(bytes, Rule::many(d, hn::BitCast(d, hn::LoadU(bytes, left + at)),
                                       hn::BitCast(d, hn::LoadU(bytes, right + at))));
}

// Needs one whole vector. The first and the last overlap the aligned ones between them; they are computed
// before any store, since `out` may be an operand.
template <class Rule, class D>
HWY_INLINE void combine_vectors(D d, const std::uint8_t* left, const std::uint8_t* right, std::uint8_t* out,
                                std::size_t size) {
  const hn::Repartition<std::uint8_t, D> bytes;
  const std::size_t width = hn::Lanes(bytes);
  const std::size_t last_at = size - width;
  const auto first = combine_at<Rule>(d, left, right, 0);
  const auto last = combine_at<Rule>(d, left, right, last_at);
  const std::size_t skew = reinterpret_cast<std::uintptr_t>(out) & (width - sizeof(typename Rule::Lane));
  std::size_t at = width - skew;
  for (; at + width < last_at; at += 2 * width) {
    const auto one = combine_at<Rule>(d, left, right, at);
    const auto two = combine_at<Rule>(d, left, right, at + width);
    hn::StoreU(one, bytes, out + at);
    hn::StoreU(two, bytes, out + at + width);
  }
  if (at < last_at) hn::StoreU(combine_at<Rule>(d, left, right, at), bytes, out + at);
  hn::StoreU(first, bytes, out);
  hn::StoreU(last, bytes, out + last_at);
}

template <class Rule, std::size_t kLanesPerElement = 1>
void combine(const void* left_data, const void* right_data, void* out_data, std::size_t count) {
  using Lane = typename Rule::Lane;
  const auto* left = static_cast<const std::uint8_t*>(left_data);
  const auto* right = static_cast<const std::uint8_t*>(right_data);
  auto* out = static_cast<std::uint8_t*>(out_data);
  const std::size_t size = count * kLanesPerElement * sizeof(Lane);
  if constexpr (kHasVectors<Rule>) {
    if (size >= 16) {
      const hn::ScalableTag<Lane> widest;
      if constexpr (requires { Shorter<Rule>::applies(); }) {
        if (size >= 512 && Shorter<Rule>::applies())
          return combine_vectors<Shorter<Rule>>(widest, left, right, out, size);
      }
      if (size >= hn::Lanes(widest) * sizeof(Lane))
        return combine_vectors<Rule>(widest, left, right, out, size);
      return combine_vectors<Rule>(hn::CappedTag<Lane, 16 / sizeof(Lane)>(), left, right, out, size);
    }
  }
  for (std::size_t at = 0; at < size; at += sizeof(Lane)) {
    Lane a;
    Lane b;
    std::memcpy(&a, left + at, sizeof a);
    std::memcpy(&b, right + at, sizeof b);
    const Lane result = Rule::one(a, b);
    std::memcpy(out + at, &result, sizeof result);
    // Keeps the compiler from unrolling and vectorising what is only a few elements.
    if constexpr (kHasVectors<Rule>) asm("" : "+r"(at));
  }
}

// For pairs that fill two lanes; the padding after a short index goes along with it. NaNs, and equal values
// with unequal bits, are rare and left to the scalar rule.
template <PredefinedOp kOp, typename Value, typename Index>
void combine_pairs(const void* left_data, const void* right_data, void* out_data, std::size_t count) {
  constexpr std::size_t kPair = sizeof(Located<Value, Index>);
  const auto* left = static_cast<const std::uint8_t*>(left_data);
  const auto* right = static_cast<const std::uint8_t*>(right_data);
  auto* out = static_cast<std::uint8_t*>(out_data);
  std::size_t at = 0;
#if HWY_TARGET != HWY_SCALAR
  if constexpr (kPair == 2 * sizeof(Value) && std::endian::native == std::endian::little) {
    const hn::ScalableTag<hwy::MakeSigned<Value>> d;
    const hn::Repartition<std::uint8_t, decltype(d)> bytes;
    const std::size_t width = hn::Lanes(bytes);
    // A program's buffer may end with the last index.
    constexpr std::size_t kPadding = sizeof(Value) - sizeof(Index);
    for (; at + width + kPadding <= count * kPair; at += width) {
      const auto a = hn::BitCast(d, hn::LoadU(bytes, left + at));
      const auto b = hn::BitCast(d, hn::LoadU(bytes, right + at));
      using Rule = PairExtreme<kOp, Value, Index>;
      if (Rule::all_differ(d, a, b)) {
        hn::StoreU(hn::BitCast(bytes, Rule::by_value(d, a, b)), bytes, out + at);
      } else if (Rule::is_ordinary(d, a, b)) {
        hn::StoreU(hn::BitCast(bytes, Rule::many(d, a, b)), bytes, out + at);
      } else {
        located_loop<kOp, Value, Index>(left + at, right + at, out + at, width / kPair);
      }
    }
  }
#endif
  located_loop<kOp, Value, Index>(left + at, right + at, out + at, count - at / kPair);
}

template <typename Value, typename Index = int>
Kernel pair_kernel(PredefinedOp operation) {
  if (operation == MaxLoc) return combine_pairs<Max, Value, Index>;
  return operation == MinLoc ? combine_pairs<Min, Value, Index> : nullptr;
}

template <typename T>
Kernel integer_kernel(PredefinedOp operation) {
  using Unsigned = std::make_unsigned_t<T>;
  switch (operation) {
    case Sum: return combine<Wrapping<Sum, Unsigned>>;
    case Product: return combine<Wrapping<Product, Unsigned>>;
    case Max: return combine<IntegerExtreme<Max, T>>;
    case Min: return combine<IntegerExtreme<Min, T>>;
    case BitAnd: return combine<Wrapping<BitAnd, Unsigned>>;
    case BitOr: return combine<Wrapping<BitOr, Unsigned>>;
    case BitXor: return combine<Wrapping<BitXor, Unsigned>>;
    case LogicalAnd: return combine<Wrapping<LogicalAnd, Unsigned>>;
    case LogicalOr: return combine<Wrapping<LogicalOr, Unsigned>>;
    case LogicalXor: return combine<Wrapping<LogicalXor, Unsigned>>;
    default: return nullptr;
  }
}

template <class Format, template <PredefinedOp, class> class Rule, class Operand = Format>
Kernel real_kernel(PredefinedOp operation) {
  switch (operation) {
    case Sum: return combine<Rule<Sum, Operand>>;
    case Product: return combine<Rule<Product, Operand>>;
    case Max: return combine<FloatExtreme<Max, Format>>;
    case Min: return combine<FloatExtreme<Min, Format>>;
    default: return nullptr;
  }
}

Kernel select_kernel(PredefinedOp operation, Element element) {
  switch (element) {
    case Element::Int8: return integer_kernel<std::int8_t>(operation);
    case Element::Int16: return integer_kernel<std::int16_t>(operation);
    case Element::Int32: return integer_kernel<std::int32_t>(operation);
    case Element::Int64: return integer_kernel<std::int64_t>(operation);
    case Element::Uint8: return integer_kernel<std::uint8_t>(operation);
    case Element::Uint16: return integer_kernel<std::uint16_t>(operation);
    case Element::Uint32: return integer_kernel<std::uint32_t>(operation);
    case Element::Uint64: return integer_kernel<std::uint64_t>(operation);
    case Element::Float16: return real_kernel<Binary16, HalfArithmetic>(operation);
    case Element::Bfloat16: return real_kernel<Bfloat16, HalfArithmetic>(operation);
    case Element::Float: return real_kernel<Binary32, Arithmetic, float>(operation);
    case Element::Double: return real_kernel<Binary64, Arithmetic, double>(operation);
    case Element::FloatComplex: return operation == Sum ? combine<Arithmetic<Sum, float>, 2> : nullptr;
    case Element::DoubleComplex: return operation == Sum ? combine<Arithmetic<Sum, double>, 2> : nullptr;
    case Element::IntInt: return pair_kernel<int>(operation);
    case Element::LongInt: return pair_kernel<hwy::SignedFromSize<sizeof(long)>>(operation);
    case Element::FloatInt: return pair_kernel<float>(operation);
    case Element::DoubleInt: return pair_kernel<double>(operation);
    case Element::Int64Int64: return pair_kernel<std::int64_t, std::int64_t>(operation);
    case Element::FloatFloat: return pair_kernel<float, float>(operation);
    case Element::DoubleDouble: return pair_kernel<double, double>(operation);
    default: return nullptr;
  }
}

const char* target_name() { return hwy::TargetName(HWY_TARGET); }

}  // namespace treefold::runtime::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace treefold::runtime {

HWY_EXPORT(select_kernel);
HWY_EXPORT(target_name);

const char* vector_target() { return HWY_DYNAMIC_DISPATCH(target_name)(); }

Kernel vector_kernel(PredefinedOp operation, Element element) {
  return HWY_DYNAMIC_DISPATCH(select_kernel)(operation, element);
}

}  // namespace treefold::runtime
#endif
