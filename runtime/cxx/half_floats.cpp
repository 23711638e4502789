#include "runtime/operators/formats.hpp"
#include "treefold/types.hpp"

namespace treefold {

float16::float16(float value) noexcept : bits(runtime::Binary16::narrow(value)) {}
float16::operator float() const noexcept { return runtime::Binary16::widen(static_cast<std::int16_t>(bits)); }

bfloat16::bfloat16(float value) noexcept : bits(runtime::Bfloat16::narrow(value)) {}
bfloat16::operator float() const noexcept {
  return runtime::Bfloat16::widen(static_cast<std::int16_t>(bits));
}

}  // namespace treefold
