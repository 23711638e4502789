#pragma once

#include <gtest/gtest.h>

#include <array>

#include "tests/system/reductions/rig/monoids.hpp"

namespace treefold::test {

enum class Kind : std::uint8_t { Reduce, Allreduce, Scatter, ScatterBlock, Scan, Exscan };
inline constexpr std::array kEveryKind{Kind::Reduce,       Kind::Allreduce, Kind::Scatter,
                                       Kind::ScatterBlock, Kind::Scan,      Kind::Exscan};

struct Call {
  Kind kind = Kind::Allreduce;
  int count = 1;  // of a block in a scatter; Kind::Scatter's blocks vary from none to twice this
  int root = 0;
  bool in_place = false;
  MPI_Comm comm = MPI_COMM_WORLD;
  std::size_t offset = 0;  // elements by which the buffers are shifted from the allocator's alignment
  std::uint64_t seed = 1;
};

// Makes the call through the C API. Succeeds if the result is the serial fold's and nothing else changed.
testing::AssertionResult reduces_right(const Monoid& monoid, const Call& call = {});

// Every kind of call, in place and not.
testing::AssertionResult every_kind_reduces_right(const Monoid& monoid, Call call = {});

}  // namespace treefold::test
