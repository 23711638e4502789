#pragma once

#include <mpi.h>

#include <array>
#include <chrono>

#include "planner/plan/program.hpp"
#include "runtime/operators/type_map.hpp"

namespace treefold::runtime {

// What both ends of a message know of it. Its size is not 0.
struct Envelope {
  static constexpr std::int32_t kNoRound = -1;

  planner::Rank peer = 0;
  std::size_t bytes = 0;
  std::size_t element = 1;
  std::int32_t round = kNoRound;  // if it may come as a notice on the sender's board
};

// A message in flight. It must stay in place until it completes. Links fills it in.
struct Transfer {
  enum class Way : std::uint8_t {
    InPieces,
    ToBeOffered,  // for a direct copy, when its turn comes
    Offered,
    ThroughMpi,  // all of it from `moved` on
  };

  // A message a little over MPI's eager limit goes as several under it.
  static constexpr int kMostRequests = 4;

  // For a message that went at once.
  void mark_done() {
    way = Way::InPieces;
    bytes = moved = 0;
  }

  std::size_t bytes;
  std::size_t moved;  // the bytes that have left or arrived through shared memory
  Way way;
  bool may_be_shorter;
  bool in_pool;          // the sender made it there
  std::uint8_t started;  // of the requests
  std::uint8_t ended;
  planner::Rank peer;
  std::int32_t round;
  std::size_t piece;  // the bytes in each piece but the last
  std::byte* data;    // where it lies packed, or can
  std::array<MPI_Request, kMostRequests> requests;

  // For shared memory alone.
  View source;  // of a send: `data`, or else a buffer with gaps
  Transfer* next;
  std::uint64_t message;  // the same for all peers that get these bytes; 0 if there is one
  std::chrono::steady_clock::time_point offered_until;
};

}  // namespace treefold::runtime
