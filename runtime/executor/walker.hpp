#pragma once

#include <span>

#include "planner/plan/program.hpp"

namespace treefold::runtime {

// The one loop that runs a plan. It walks steps over their segments, and can stop at any that has to wait. It
// knows no algorithm, and leaves what a step does to a medium: bool medium(const Step&, std::size_t index,
// std::size_t segment) says whether the step is done, and is asked again until it is.
template <class Step>
class Walker {
 public:
  // Only steps with a lag can have several segments.
  static constexpr bool kSegmented = requires(Step step) { step.lag; };

  explicit Walker(std::span<const Step> steps, std::size_t segments = 1)
      : first_(steps.data()), next_(first_), end_(first_ + steps.size()), segments_(segments) {
    if constexpr (kSegmented) {
      if (segments > 1 && !steps.empty()) passes_ = segments + static_cast<std::size_t>(steps.back().lag);
    }
  }

  // True once every step is done.
  template <class Medium>
  [[gnu::always_inline]] bool advance(Medium&& medium) {
    for (;; next_ = first_) {
      for (; next_ != end_; ++next_) {
        const std::size_t segment = segment_of(*next_);
        if ((!kSegmented || segment < segments_) &&
            !medium(*next_, static_cast<std::size_t>(next_ - first_), segment))
          return false;
      }
      if (!kSegmented || ++pass_ >= passes_) return true;
    }
  }

  // After advance() returned false: the step that waits.
  [[nodiscard]] const Step& waiting() const { return *next_; }

 private:
  // Wraps around for a step whose first pass is still to come.
  [[nodiscard]] std::size_t segment_of([[maybe_unused]] const Step& step) const {
    if constexpr (kSegmented) return segments_ == 1 ? 0 : pass_ - static_cast<std::size_t>(step.lag);
    return 0;
  }

  const Step* first_;
  const Step* next_;
  const Step* end_;
  std::size_t segments_;
  std::size_t passes_ = 1;
  std::size_t pass_ = 0;
};

}  // namespace treefold::runtime
