#pragma once

#include <algorithm>

#include "planner/plan/program.hpp"

namespace treefold::planner {

struct ElementRange {
  std::size_t first = 0;
  std::size_t count = 0;
};

// Cuts a message into segments and slices, the same way for the executor and the predictor.
class Segmentation {
 public:
  Segmentation() = default;
  Segmentation(std::size_t count, Bytes element, Bytes segment) : count_(count), length_(count) {
    if (segment == 0 || count * element <= segment) return;
    const std::size_t most = std::max<std::size_t>(1, segment / element);
    segments_ = (count + most - 1) / most;
    length_ = (count + segments_ - 1) / segments_;
  }

  // For a run of `count` elements that starts where a segment does, and is cut as it is here.
  [[nodiscard]] Segmentation run_of(std::size_t count) const {
    Segmentation run = *this;
    if (count != count_) run.segments_ = (count + length_ - 1) / length_;
    run.count_ = count;
    return run;
  }

  [[nodiscard]] std::size_t segments() const { return segments_; }
  [[nodiscard]] std::size_t longest() const { return length_; }

  [[nodiscard]] ElementRange segment(std::size_t index) const {
    const std::size_t first = std::min(count_, index * length_);
    return {first, std::min(length_, count_ - first)};
  }

  static ElementRange cut(ElementRange segment, Slice slice, std::int64_t parts) {
    const auto boundary = [&](std::int64_t part) {
      if (part == 0) return std::size_t{0};
      if (part == parts) return segment.count;
      if (std::size_t product = 0; !__builtin_mul_overflow(segment.count, part, &product))
        return product / parts;
      return static_cast<std::size_t>(static_cast<__uint128_t>(segment.count) * part / parts);
    };
    const std::size_t begin = boundary(slice.begin);
    return {segment.first + begin, boundary(slice.end) - begin};
  }

 private:
  std::size_t count_ = 0;
  std::size_t length_ = 0;
  std::size_t segments_ = 1;
};

}  // namespace treefold::planner
