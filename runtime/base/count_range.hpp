#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>

namespace treefold::runtime {

// Counts that share a plan: half an octave.
struct CountRange {
  std::size_t least = 0;
  std::size_t most = 0;

  static CountRange around(std::size_t count) {
    const std::size_t width = std::max<std::size_t>(1, std::bit_floor(count) / 2);
    const std::size_t least = count & ~(width - 1);
    return {least, least + width - 1};
  }
  [[nodiscard]] bool holds(std::size_t count) const { return count - least <= most - least; }
};

}  // namespace treefold::runtime
