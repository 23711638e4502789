#pragma once

#include <algorithm>
#include <bit>

#include "planner/costs/machine.hpp"
#include "runtime/transport/pool.hpp"

namespace treefold::runtime {

// How a host's shared memory is divided. Each rank has a pool, and then a ring from every other rank.
struct ArenaLayout {
  static constexpr std::size_t kPageBytes = 4 << 10;
  // Cells start so far into a page, since large blocks from malloc start just inside one: see
  // string_move_stalls().
  static constexpr std::size_t kSkew = kPageBytes / 2;
  // An arena takes at most this much for each rank, and this much more.
  static constexpr std::size_t kBytesPerRank = 352 << 10;
  static constexpr std::size_t kBytesPerHost = 2816 << 10;

  static constexpr std::size_t whole_pages(std::size_t bytes) {
    return (bytes + kPageBytes - 1) / kPageBytes * kPageBytes;
  }

  // Nothing if the ranks are too many.
  static std::optional<ArenaLayout> of(std::size_t ranks) {
    constexpr std::size_t kLeastPool = Pool::kUnits * 128;
    const std::size_t budget = kBytesPerRank + kBytesPerHost / ranks - 2 * kPageBytes;
    const auto rings = [&](std::size_t cell) { return (ranks - 1) * Ring::bytes_for(cell); };
    if (rings(0) + kLeastPool > budget) return {};
    const std::size_t pool =
        std::min(std::bit_floor(budget - rings(0)), Pool::kLongestPieces * planner::kCellBytes);
    std::size_t cell = pool / Pool::kLongestPieces;
    while (cell > 0 && pool + rings(cell) > budget) cell = cell > 128 ? cell / 2 : 0;
    return ArenaLayout{ranks, pool, cell, whole_pages(kSkew + rings(cell)) - kSkew};
  }

  [[nodiscard]] std::size_t pool_at(std::size_t rank) const {
    return whole_pages(ranks) + rank * (kSkew + pool_bytes + rings_bytes) + kSkew;
  }
  [[nodiscard]] std::size_t rings_at(std::size_t rank) const { return pool_at(rank) + pool_bytes; }
  [[nodiscard]] std::size_t ring_at(std::size_t from, std::size_t to) const {
    return rings_at(to) + (from < to ? from : from - 1) * Ring::bytes_for(cell_bytes);
  }
  [[nodiscard]] std::size_t bytes() const { return pool_at(ranks) - kSkew; }

  std::size_t ranks = 0;  // the segment starts with a byte for each, which it sets once attached
  std::size_t pool_bytes = 0;
  std::size_t cell_bytes = 0;
  std::size_t rings_bytes = 0;
};

}  // namespace treefold::runtime
