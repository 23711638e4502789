#pragma once

#include <bit>
#include <cstdint>

namespace treefold::runtime {

// An IEEE 754 binary format, seen as a signed integer of the same width.
template <typename Integer, int kFractionBits>
struct BinaryFormat {
  using Bits = Integer;
  static constexpr Bits kMagnitude = static_cast<Bits>(~0ULL >> (65 - 8 * sizeof(Bits)));
  static constexpr Bits kInfinity = kMagnitude >> kFractionBits << kFractionBits;
  static constexpr Bits kNan = kInfinity | Bits{1} << (kFractionBits - 1);

  static constexpr bool is_nan(Bits x) { return (x & kMagnitude) > kInfinity; }
};

using Binary64 = BinaryFormat<std::int64_t, 52>;
using Binary32 = BinaryFormat<std::int32_t, 23>;

struct Bfloat16 : BinaryFormat<std::int16_t, 7> {
  static float widen(Bits x) { return std::bit_cast<float>(static_cast<std::uint32_t>(x) << 16); }

  static Bits narrow(float x) {
    if (x != x) return kNan;
    const auto bits = std::bit_cast<std::uint32_t>(x);
    return static_cast<Bits>((bits + 0x7fff + (bits >> 16 & 1)) >> 16);
  }
};

struct Binary16 : BinaryFormat<std::int16_t, 10> {
  static constexpr std::uint32_t kRebias = (127 - 15) << 23;

  static float widen(Bits x) {
    const std::uint32_t magnitude = x & kMagnitude;
    std::uint32_t bits = (magnitude << 13) + kRebias;
    if (magnitude >= kInfinity) bits += kRebias;
    if (magnitude < 0x400) bits = std::bit_cast<std::uint32_t>(static_cast<float>(magnitude) * 0x1p-24F);
    return std::bit_cast<float>(bits | (x < 0 ? 0x80000000U : 0));
  }

  static Bits narrow(float x) {
    if (x != x) return kNan;
    const auto bits = std::bit_cast<std::uint32_t>(x);
    const std::uint32_t magnitude = bits & 0x7fffffff;
    const auto absolute = std::bit_cast<float>(magnitude);
    std::uint32_t result = (magnitude - kRebias + 0xfff + (magnitude >> 13 & 1)) >> 13;
    if (absolute >= 0x1p16F) result = kInfinity;
    // The last place of 0.5 is the spacing of the subnormals, so the addition does the rounding.
    if (absolute < 0x1p-14F) result = std::bit_cast<std::uint32_t>(absolute + 0.5F) & 0x7ff;
    return static_cast<Bits>(result | (bits >> 16 & 0x8000));
  }
};

}  // namespace treefold::runtime
