#pragma once

#include "runtime/executor/prepared_program.hpp"

namespace treefold::runtime {

// The one loop that runs a Program. It walks the moves over their segments, and can stop at any that has to
// wait. It knows no algorithm, and leaves what a move does to a medium, which holds vectors or objects. The
// medium's functions are named as the actions are. Each takes the move and its segment, says whether the move
// is done, and is asked again until it is.
class Interpreter {
 public:
  explicit Interpreter(const PreparedProgram& prepared, std::size_t segments = 1)
      : first_(prepared.moves.data()),
        next_(first_),
        end_(first_ + prepared.moves.size()),
        segments_(segments) {}

  // True once every move is done. A medium with `kOneSegment` is spared the passes.
  template <class Medium>
  bool advance(Medium medium) {
    for (const Move* next = next_;; next = first_) {
      for (; next != end_; next += medium.skips_bookkeeping() ? next->to_next_work : 1) {
        // It wraps around for a move whose first pass is still to come.
        const std::size_t segment = Medium::kOneSegment || segments_ == 1 ? 0 : pass_ - next->lag;
        next_ = next;
        if ((Medium::kOneSegment || segment < segments_) && !medium.run(*next, segment)) return false;
      }
      next_ = end_;
      if (Medium::kOneSegment || segments_ == 1 || first_ == end_ || ++pass_ >= segments_ + end_[-1].lag)
        return true;
    }
  }

  template <class Medium>
  static bool act(const Medium& medium, const Move& move, auto... details) {
    using enum planner::Action;
    switch (move.action) {
      case Send: return medium.send(move, details...);
      case Finish: return medium.finish(move, details...);
      case Post: return medium.post(move, details...);
      case Receive: return medium.receive(move, details...);
      case Fold: return medium.fold(move, details...);
      case Combine: return medium.combine(move, details...);
      case Copy: return medium.copy(move, details...);
    }
    return true;
  }

  // The move in progress.
  [[nodiscard]] const Move& current() const { return *next_; }
  // Those before it.
  [[nodiscard]] std::span<const Move> done() const { return {first_, next_}; }

 private:
  const Move* first_;
  const Move* next_;
  const Move* end_;
  std::size_t segments_;
  std::size_t pass_ = 0;
};

}  // namespace treefold::runtime
