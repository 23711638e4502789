#pragma once

#include <mpi.h>

#include <array>

#include <cstddef>
#include <cstdint>

#include "planner/base/types.hpp"

namespace treefold::runtime {

// A message in flight. It must stay in place until it completes. Links fills it in.
struct Transfer {
  std::byte* data;
  std::size_t bytes;
  std::size_t moved;  // the bytes that have left or arrived through shared memory; MPI carries any others
  // A message a little over MPI's eager limit goes as several under it.
  static constexpr int kMostRequests = 4;
  std::array<MPI_Request, kMostRequests> requests;
  std::uint8_t started;  // of those
  std::uint8_t ended;
  bool may_be_shorter;

  std::size_t piece;  // the bytes in each piece but the last

  // For shared memory alone.
  Transfer* next;
  std::uint64_t message;  // the same for all peers that get these bytes; 0 if there is one
  planner::Rank peer;
  bool on_detour;  // MPI carries the rest
  bool in_pool;    // the sender made it there
};

}  // namespace treefold::runtime
