#pragma once

#include <optional>

#include "runtime/calls/call.hpp"

namespace treefold::runtime {

// What a call's arguments amount to on this rank.
struct Arguments {
  std::size_t count = 0;          // of the whole input
  std::size_t largest_block = 0;  // of a reduce-scatter
  bool in_place = false;
};

// Nothing for a call that stock MPI will reject.
std::optional<Arguments> read_arguments(const Call& call, Rank rank, Rank ranks);

}  // namespace treefold::runtime
