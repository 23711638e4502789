#pragma once

#include "treefold/detail/engine.hpp"

namespace treefold::runtime {

// A Combiner as an MPI operator and datatype. MPI gives an operator no context but the datatype, so each
// closure borrows a datatype of its own from a pool.
class Closure {
 public:
  explicit Closure(detail::Combiner& combiner);
  Closure(const Closure&) = delete;
  Closure& operator=(const Closure&) = delete;
  ~Closure();

  [[nodiscard]] detail::Predefined handles() const;

  struct Slot;

 private:
  Slot& slot_;
};

}  // namespace treefold::runtime
