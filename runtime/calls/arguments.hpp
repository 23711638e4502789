#pragma once

#include <optional>

#include "runtime/calls/call.hpp"
#include "runtime/operators/operator.hpp"

namespace treefold::runtime {

// What a call's arguments amount to on this rank.
struct Arguments {
  std::size_t count = 0;          // of the whole input
  std::size_t largest_block = 0;  // of a reduce-scatter
  bool in_place = false;
};

// Nothing for a call that stock MPI will reject.
std::optional<Arguments> read_arguments(const Call& call, Rank rank, Rank ranks);

// Nothing for one that only stock MPI can take, or reject. Errors on `comm` must return.
std::optional<Operator> operator_of(const Call& call, MPI_Comm comm);

}  // namespace treefold::runtime
