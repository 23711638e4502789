#pragma once

#include <mpi.h>

#include <cstddef>

#include "runtime/operators/predefined_op.hpp"

namespace treefold::runtime {

struct KernelChoice {
  Kernel kernel = nullptr;       // none: the pair is not one that Treefold combines itself
  std::size_t element = 0;       // the stride in bytes, a pair type's padding included
  std::size_t trailing_gap = 0;  // the padding that ends an element, which a kernel may overwrite
  bool order_free = false;       // every order of combines gives the same bits
};

// The kernel for a predefined operator and type on this CPU. Local, and never raises an MPI error.
KernelChoice find_kernel(MPI_Op op, MPI_Datatype type);

bool is_predefined(MPI_Op op);

// Highway's name for the instructions that the kernels use on this CPU, such as "AVX2".
const char* vector_target();

}  // namespace treefold::runtime
