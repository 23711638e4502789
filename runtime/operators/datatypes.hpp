#pragma once

#include <mpi.h>

#include <cstdint>
#include <optional>

#include "runtime/operators/predefined_op.hpp"

namespace treefold::runtime {

// The groups of operators that MPI allows on a type, as a bit set.
enum OperatorGroup : std::uint8_t { kArithmetic = 1, kBitwise = 2, kLogical = 4 };

struct KnownType {
  MPI_Datatype handle;
  Element element;
  std::uint8_t groups;
  std::uint8_t extent;
  std::uint8_t size;
};

// Describes a predefined type, or one of the 16-bit floats. MPI must be initialised.
std::optional<KnownType> describe_type(MPI_Datatype type);

// Which of treefold_float16() and treefold_bfloat16() a handle is, if either.
std::optional<Element> half_element(MPI_Datatype type);

}  // namespace treefold::runtime
