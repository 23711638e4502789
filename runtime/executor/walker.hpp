#pragma once

#include "planner/plan/program.hpp"

namespace treefold::runtime {

// Walks a Program over its segments, and can stop at any step that has to wait. It knows no algorithm, and
// leaves what a step does to a medium: bool medium(const Step&, std::size_t index, std::size_t segment) says
// whether the step is done, and is asked again until it is.
class Walker {
 public:
  Walker(const planner::Program& program, std::size_t segments)
      : steps_(program.steps.data()), size_(program.steps.size()), segments_(segments) {
    if (segments > 1 && size_ > 0) passes_ = segments + static_cast<std::size_t>(program.steps.back().lag);
  }

  // True once every step is done.
  template <class Medium>
  bool advance(Medium&& medium) {
    for (; pass_ < passes_; ++pass_, index_ = 0) {
      for (; index_ < size_; ++index_) {
        const planner::Step& step = steps_[index_];
        // Wraps around for a step whose first pass is still to come.
        const std::size_t segment = segments_ == 1 ? 0 : pass_ - static_cast<std::size_t>(step.lag);
        if (segment < segments_ && !medium(step, index_, segment)) return false;
      }
    }
    return true;
  }

  // After advance() returned false: the step that waits.
  [[nodiscard]] const planner::Step& waiting() const { return steps_[index_]; }

 private:
  const planner::Step* steps_;
  std::size_t size_;
  std::size_t segments_;
  std::size_t passes_ = 1;
  std::size_t pass_ = 0;
  std::size_t index_ = 0;
};

}  // namespace treefold::runtime
