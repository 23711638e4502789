// Terms are taken a block at a time. Adding and subtracting a large constant cuts each into slices of 50 bits
// on a grid that the block shares, and the slices add up exactly as integers. Typical data needs two slices.
#include "runtime/exact/local_sums.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/base/float_modes.hpp"
#include "runtime/exact/exponent_bins.hpp"
#include "runtime/operators/simd_targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "runtime/exact/local_sums.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace treefold::runtime::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<double, 8> kReals;
constexpr hn::RebindToSigned<decltype(kReals)> kWords;
constexpr std::size_t kLanes = hn::MaxLanes(kReals);
constexpr std::size_t kBlock = 1024;
constexpr int kBlocksOnTrust = 15;
constexpr int kSliceBits = 50;
constexpr int kMostSlices = kLanes == 8 ? 8 : 4;  // beyond which the bins are quicker
constexpr std::int64_t kMagnitude = std::numeric_limits<std::int64_t>::max();

using Reals = hn::Vec<decltype(kReals)>;
using Words = hn::Vec<decltype(kWords)>;

HWY_INLINE Reals load(const double* from) { return hn::LoadU(kReals, from); }
HWY_INLINE Reals load(const float* from) {
  return hn::PromoteTo(kReals, hn::LoadU(hn::Rebind<float, decltype(kReals)>(), from));
}

// The exponent fields of the largest term and of the smallest that is not zero.
struct Spread {
  int high;
  int low;
  bool all_zero;
};

HWY_INLINE Spread spread_of(std::span<const double> terms) {
  // The exponent lies in the upper half of a word, and more CPUs compare halves than words.
  const hn::Repartition<std::conditional_t<kLanes == 1, std::uint64_t, std::uint32_t>, decltype(kReals)>
      halves;
  auto high = hn::Zero(halves);
  auto low = hn::Not(high);
  for (std::size_t at = 0; at < terms.size(); at += kLanes) {
    const Words magnitude = hn::And(hn::BitCast(kWords, load(&terms[at])), hn::Set(kWords, kMagnitude));
    high = hn::Max(high, hn::BitCast(halves, magnitude));
    low = hn::Min(low, hn::BitCast(halves, hn::Sub(magnitude, hn::Set(kWords, 1))));  // zero wraps around
  }
  const auto exponents = [](auto x) HWY_ATTR {
    const hn::RebindToUnsigned<decltype(kReals)> words;
    return hn::BitCast(kWords, hn::ShiftRight<52>(hn::BitCast(words, x)));
  };
  const auto lowest = static_cast<int>(hn::GetLane(hn::MinOfLanes(kWords, exponents(low))));
  return {static_cast<int>(hn::GetLane(hn::MaxOfLanes(kWords, exponents(high)))), lowest, lowest > 0x7ff};
}

class BlockAdder {
 public:
  explicit BlockAdder(Accumulator& total) : total_(total), bins_(total) {}

  // Takes whole vectors, whose bits below the leading `precision` are zero. False, with nothing added, if the
  // terms are all zeros, whose signs matter, or not all finite.
  bool add(std::span<const double> terms, int precision, const void* upcoming) {
    const Spread spread = spread_of(terms);
    if (spread.all_zero || spread.high == 0x7ff) return false;
    total_.note(Accumulator::kOtherTerm);
    const int top = spread.high - 1022;
    const int bottom = std::max(spread.low, 1) - 1022 - precision;
    const int slices = (top - bottom + kSliceBits - 1) / kSliceBits;
    const bool constants_are_normal = top < 1020 && top - slices * kSliceBits >= -1074;
    if (slices <= kMostSlices && constants_are_normal) {
      add_slices<kMostSlices>(slices, terms, top, static_cast<const char*>(upcoming));
    } else {
      bins_.add(terms, static_cast<const char*>(upcoming));
      blocks_on_trust_ = kBlocksOnTrust;
    }
    return true;
  }

  // The same, but after a block that needed the bins, the next few go there without a look at their spread.
  // So it may refuse an infinity or a NaN after adding the finite terms, which then no longer matter.
  bool add_trusting(std::span<const double> terms, int precision, const void* upcoming) {
    if (blocks_on_trust_ == 0) return add(terms, precision, upcoming);
    --blocks_on_trust_;
    bins_.add(terms, static_cast<const char*>(upcoming));
    return !bins_.discard_non_finite();
  }

 private:
  // Every term is below 2^top.
  template <int kSlices>
  void add_slices(int slices, std::span<const double> terms, int top, const char* upcoming) {
    if constexpr (kSlices > 1) {
      if (slices < kSlices) return add_slices<kSlices - 1>(slices, terms, top, upcoming);
    }
    const auto unit = [top](int slice) { return top - (slice + 1) * kSliceBits; };
    // 1.5 * 2^52 units, beside which a double's last place is one unit.
    const auto shifter = [&](int slice) {
      return std::int64_t{unit(slice) + 1075} << 52 | std::int64_t{1} << 51;
    };
    Reals shifters[kSlices];
    Words sums[kSlices];
    for (int slice = 0; slice < kSlices; ++slice) {
      shifters[slice] = hn::BitCast(kReals, hn::Set(kWords, shifter(slice)));
      sums[slice] = hn::Zero(kWords);
    }
    for (std::size_t at = 0; at < terms.size(); at += kLanes) {
      __builtin_prefetch(upcoming + at * sizeof(double));
      Reals rest = load(&terms[at]);
#pragma GCC unroll 8
      for (int slice = 0; slice < kSlices; ++slice) {
        const Reals shifted = hn::Add(rest, shifters[slice]);
        sums[slice] = hn::Add(sums[slice], hn::BitCast(kWords, shifted));
        rest = hn::Sub(rest, hn::Sub(shifted, shifters[slice]));
      }
    }
    for (int slice = 0; slice < kSlices; ++slice) {
      // GCC's AVX-512 sum of lanes adds them as signed numbers, which may not wrap.
      hn::TFromD<decltype(kWords)> lanes[hn::MaxLanes(kWords)] = {};
      hn::StoreU(sums[slice], kWords, lanes);
      std::uint64_t wrapped = 0;
      for (const auto lane : lanes) wrapped += static_cast<std::uint64_t>(lane);
      const auto units = static_cast<std::int64_t>(wrapped - terms.size() * shifter(slice));
      total_.add_scaled(units < 0, std::abs(units), unit(slice));
    }
  }

  Accumulator& total_;
  ExponentBins bins_;
  int blocks_on_trust_ = 0;
};

// Calls add_block(adder, first, count) for whole vectors, and add_one(index) for what that leaves or refuses.
template <class AddBlock, class AddOne>
HWY_INLINE void in_blocks(Accumulator& total, std::size_t count, AddBlock add_block, AddOne add_one) {
  std::size_t at = 0;
  if (count >= 32) {
    const DefaultFloatMode mode;
    BlockAdder adder(total);
    while (const std::size_t length = std::min(kBlock, (count - at) / kLanes * kLanes)) {
      const std::size_t end = at + length;
      if (add_block(adder, at, length)) at = end;
      for (; at < end; ++at) add_one(at);
    }
  }
  for (; at < count; ++at) add_one(at);
}

template <class Real>
void sum(Accumulator& total, std::span<const Real> terms) {
  const auto add_block = [&](BlockAdder& adder, std::size_t first, std::size_t count) HWY_ATTR {
    const Real* block = &terms[first];
    if constexpr (std::is_same_v<Real, double>) {
      return adder.add_trusting({block, count}, 53, block + count);
    } else {
      HWY_ALIGN double widened[kBlock];
      for (std::size_t at = 0; at < count; at += kLanes) hn::Store(load(block + at), kReals, widened + at);
      return adder.add_trusting({widened, count}, 24, block + count);
    }
  };
  in_blocks(total, terms.size(), add_block, [&](std::size_t i) { total.add(terms[i]); });
}

// A product of floats is a double.
HWY_INLINE bool add_block_of_products(BlockAdder& adder, std::span<const float> left, const float* right) {
  HWY_ALIGN double products[kBlock];
  for (std::size_t at = 0; at < left.size(); at += kLanes) {
    hn::Store(hn::Mul(load(&left[at]), load(right + at)), kReals, products + at);
  }
  return adder.add({products, left.size()}, 48, right + left.size());
}

// A product of doubles is two: the rounded product and its error, unless that error underflows.
HWY_INLINE bool add_block_of_products(BlockAdder& adder, std::span<const double> left, const double* right) {
  if (!HWY_NATIVE_FMA) return false;
  HWY_ALIGN double products[kBlock];
  HWY_ALIGN double errors[kBlock];
  Reals lost = hn::Zero(kReals);
  for (std::size_t at = 0; at < left.size(); at += kLanes) {
    const Reals x = load(&left[at]);
    const Reals y = load(right + at);
    const Reals product = hn::Mul(x, y);
    hn::Store(product, kReals, products + at);
    hn::Store(hn::MulSub(x, y, product), kReals, errors + at);
    const auto tiny = hn::Lt(hn::Abs(product), hn::Set(kReals, 0x1p-960));
    lost = hn::Or(lost, hn::IfThenElseZero(tiny, hn::Min(hn::Abs(x), hn::Abs(y))));
  }
  if (!hn::AllTrue(kReals, hn::Eq(lost, hn::Zero(kReals)))) return false;
  if (!adder.add({products, left.size()}, 53, left.data() + left.size())) return false;
  adder.add({errors, left.size()}, 53, right + left.size());
  return true;
}

template <class Real>
void dot(Accumulator& total, std::span<const Real> left, const Real* right) {
  const auto add_block = [&](BlockAdder& adder, std::size_t first, std::size_t count) HWY_ATTR {
    return add_block_of_products(adder, left.subspan(first, count), right + first);
  };
  in_blocks(total, left.size(), add_block, [&](std::size_t i) { total.add_product(left[i], right[i]); });
}

// Highway dispatches plain functions only.
void sum_doubles(Accumulator& total, std::span<const double> terms) { sum(total, terms); }
void sum_floats(Accumulator& total, std::span<const float> terms) { sum(total, terms); }
void dot_doubles(Accumulator& total, std::span<const double> x, const double* y) { dot(total, x, y); }
void dot_floats(Accumulator& total, std::span<const float> x, const float* y) { dot(total, x, y); }

}  // namespace treefold::runtime::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace treefold::runtime {

HWY_EXPORT(sum_doubles);
HWY_EXPORT(sum_floats);
HWY_EXPORT(dot_doubles);
HWY_EXPORT(dot_floats);

void add_terms(Accumulator& total, std::span<const double> terms) {
  HWY_DYNAMIC_DISPATCH(sum_doubles)(total, terms);
}

void add_terms(Accumulator& total, std::span<const float> terms) {
  HWY_DYNAMIC_DISPATCH(sum_floats)(total, terms);
}

void add_products(Accumulator& total, std::span<const double> left, const double* right) {
  HWY_DYNAMIC_DISPATCH(dot_doubles)(total, left, right);
}

void add_products(Accumulator& total, std::span<const float> left, const float* right) {
  HWY_DYNAMIC_DISPATCH(dot_floats)(total, left, right);
}

}  // namespace treefold::runtime
#endif
