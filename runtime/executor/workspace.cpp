#include "runtime/executor/workspace.hpp"

#include <algorithm>
#include <array>

#include "runtime/base/threads.hpp"
#include "runtime/executor/prepared_program.hpp"

namespace treefold::runtime {

struct Workspace::Pool {
  MpiMutex mutex;
  std::array<Block, 4> blocks;  // more than one only where reductions overlap
};

Workspace::Workspace(Bytes bytes) {
  {
    auto& pool = immortal<Pool>();
    const std::scoped_lock lock(pool.mutex);
    Block& largest = *std::max_element(pool.blocks.begin(), pool.blocks.end(),
                                       [](const Block& a, const Block& b) { return a.bytes < b.bytes; });
    block_ = std::exchange(largest, {});
  }
  if (block_.memory && block_.bytes >= bytes) return;
  block_.memory.reset();
  block_.bytes = whole_lines(bytes + 1);
  block_.memory.reset(static_cast<std::byte*>(std::aligned_alloc(whole_lines(1), block_.bytes)));
  if (!block_.memory) throw std::bad_alloc();
}

void Workspace::give_back() noexcept {
  constexpr planner::Bytes kLargestKept = 64 << 20;
  if (block_.bytes > kLargestKept) return;
  auto& pool = immortal<Pool>();
  const std::scoped_lock lock(pool.mutex);
  for (Block& place : pool.blocks) {
    if (place.memory) continue;
    place = std::move(block_);
    return;
  }
}

}  // namespace treefold::runtime
