#include "runtime/executor/workspace.hpp"

#include <algorithm>
#include <array>

#include "runtime/base/threads.hpp"
#include "runtime/executor/prepared_program.hpp"

namespace treefold::runtime {

struct Workspace::Pool {
  MpiSpinLock mutex;
  std::array<Block, 8> blocks;  // more than one only where reductions overlap
};

[[gnu::noinline]] void Workspace::borrow(Bytes bytes) {
  {
    auto& pool = immortal<Pool>();
    const std::scoped_lock lock(pool.mutex);
    Block& largest = *std::max_element(pool.blocks.begin(), pool.blocks.end(),
                                       [](const Block& a, const Block& b) { return a.bytes < b.bytes; });
    loan_ = std::exchange(largest, {});
  }
  if (loan_.memory && loan_.bytes >= bytes) return;
  loan_.memory.reset();
  loan_.bytes = whole_lines(bytes + 1);
  loan_.memory.reset(static_cast<std::byte*>(std::aligned_alloc(whole_lines(1), loan_.bytes)));
  if (!loan_.memory) throw std::bad_alloc();
}

[[gnu::noinline]] void Workspace::give_back() noexcept {
  constexpr planner::Bytes kLargestKept = 64 << 20;
  if (loan_.bytes > kLargestKept) return;
  auto& pool = immortal<Pool>();
  const std::scoped_lock lock(pool.mutex);
  for (Block& place : pool.blocks) {
    if (place.memory) continue;
    place = std::move(loan_);
    return;
  }
}

}  // namespace treefold::runtime
