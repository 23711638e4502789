#pragma once

#include <cstddef>
#include <cstdint>

namespace treefold::runtime {

// out[i] = left[i] op right[i]. `out` may be either operand; nothing need be aligned.
using Kernel = void (*)(const void* left, const void* right, void* out, std::size_t count);

// clang-format off
enum class PredefinedOp : std::uint8_t {
  Sum, Product, Max, Min, MaxLoc, MinLoc,
  BitAnd, BitOr, BitXor, LogicalAnd, LogicalOr, LogicalXor,
};

// How an element is laid out in memory. Many MPI datatypes share one.
enum class Element : std::uint8_t {
  Int8, Int16, Int32, Int64, Uint8, Uint16, Uint32, Uint64,
  Float16, Bfloat16, Float, Double, LongDouble, Quad,
  FloatComplex, DoubleComplex, LongDoubleComplex, QuadComplex,
  ShortInt, IntInt, LongInt, FloatInt, DoubleInt, LongDoubleInt,
  Int64Int64, FloatFloat, DoubleDouble,
};
// clang-format on

// Each gives null for the pairs that it leaves to the other.
Kernel vector_kernel(PredefinedOp operation, Element element);
Kernel scalar_kernel(PredefinedOp operation, Element element);

}  // namespace treefold::runtime
