#pragma once

#include <array>
#include <cstdlib>
#include <memory>

#include "planner/base/types.hpp"

namespace treefold::runtime {

// Uninitialised, line-aligned memory for a call. A long call has it on loan from a small pool, so that it
// allocates nothing and idle communicators hold nothing.
class Workspace {
 public:
  Workspace() {}  // NOLINT(modernize-use-equals-default): that would let an initialiser clear `own_`
  Workspace(const Workspace&) = delete;
  Workspace& operator=(const Workspace&) = delete;
  ~Workspace() {
    if (loan_.memory) give_back();
  }

  // Once.
  void reserve(planner::Bytes bytes) {
    if (bytes > own_.size()) borrow(bytes);
  }
  [[nodiscard]] std::byte* data() { return loan_.memory ? loan_.memory.get() : own_.data(); }

 private:
  struct Free {
    void operator()(std::byte* memory) const { std::free(memory); }
  };
  struct Block {
    std::unique_ptr<std::byte, Free> memory;
    planner::Bytes bytes = 0;
  };
  struct Pool;

  void borrow(planner::Bytes bytes);
  void give_back() noexcept;

  Block loan_;
  alignas(64) std::array<std::byte, 2 << 10> own_;
};

}  // namespace treefold::runtime
