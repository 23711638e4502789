#pragma once

#include <mpi.h>

#include <optional>

#include "runtime/operators/type_map.hpp"

// What MPI tells of how a datatype was made.
namespace treefold::runtime {

// Whether it is one of MPI's own, which is never freed.
bool is_named(MPI_Datatype type);

// In the order of its signature. Nothing for a type that is empty, too irregular, or of a rare constructor.
std::optional<TypeMap> map_of(MPI_Datatype type);

}  // namespace treefold::runtime
