#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>

// A buffer declared type(*), dimension(..) comes as its compiler's array descriptor.
namespace treefold::pmpi::fortran {

struct GnuDescriptor {
  void* base;
  std::ptrdiff_t offset;
  std::size_t element;
  int version;
  std::int8_t rank;
  std::int8_t type;
  std::int16_t attribute;
  std::ptrdiff_t span;
  struct {
    std::ptrdiff_t stride, lower, upper;
  } dimensions[15];
};

// LLVM's flang uses the standard's CFI_cdesc_t, with a date for a version.
struct FlangDescriptor {
  void* base;
  std::size_t element;
  int version;
  std::uint8_t rank;
  std::array<std::uint8_t, 3> rest;
  struct {
    std::ptrdiff_t lower, extent, stride;
  } dimensions[15];
};

// Where the array starts. Nothing if it has gaps, which Open MPI rejects, or comes from another compiler.
inline std::optional<void*> contiguous_array(const void* descriptor) {
  bool dense = true;
  const auto follows = [&](std::ptrdiff_t& bytes, std::ptrdiff_t stride, std::ptrdiff_t extent) {
    dense = dense && (extent <= 1 || stride == bytes || bytes == 0);
    bytes *= extent;
  };
  const auto& flang = *static_cast<const FlangDescriptor*>(descriptor);
  if (flang.version >= 20180101 && flang.version < 21000101) {
    auto bytes = static_cast<std::ptrdiff_t>(flang.element);
    for (int i = 0; i < flang.rank; ++i)
      follows(bytes, flang.dimensions[i].stride, flang.dimensions[i].extent);
  } else {
    const auto& gnu = *static_cast<const GnuDescriptor*>(descriptor);
    if (gnu.version != 0) return {};
    auto bytes = static_cast<std::ptrdiff_t>(gnu.element);
    for (int i = 0; i < gnu.rank; ++i) {
      const auto [stride, lower, upper] = gnu.dimensions[i];
      follows(bytes, stride * gnu.span, upper - lower + 1);
    }
  }
  return dense ? std::optional(flang.base) : std::nullopt;
}

}  // namespace treefold::pmpi::fortran
