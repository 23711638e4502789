#pragma once

#include <cstddef>
#include <memory>
#include <span>

#include "runtime/platform/platform.hpp"

namespace treefold::runtime {

// A buffer for an experiment.
class Scratch {
 public:
  // Where nobody reads the contents, a simulation folds all such buffers onto the same few pages.
  enum class Contents : bool { Ignored, Kept };

  // A program's buffers come from plain malloc.
  enum class Alignment : bool { Page, AsMalloc };

  Scratch(std::size_t bytes, Contents contents, Alignment alignment = Alignment::Page);

  [[nodiscard]] std::span<std::byte> first(std::size_t bytes) const { return {memory_.get(), bytes}; }
  [[nodiscard]] double* doubles() const { return reinterpret_cast<double*>(memory_.get()); }

 private:
  platform::Memory memory_;
};

}  // namespace treefold::runtime
