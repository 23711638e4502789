#pragma once

#include "runtime/executor/prepared_program.hpp"

namespace treefold::runtime {

// The values that a Program's moves read and make, for one indivisible token. Each is made once, so the last
// use of an object is known, and it can be moved rather than copied.
struct Dataflow {
  using Value = std::size_t;
  static constexpr Value kInput = 0;

  struct Operands {
    bool has_token = false;  // or else the move's slice is empty
    Value left = 0;
    Value right = 0;
    Value target = 0;
  };

  Dataflow(const PreparedProgram& prepared, bool has_result);

  std::vector<Operands> operands;  // by Move::index
  std::vector<int> uses;           // by value
  std::optional<Value> result;
};

}  // namespace treefold::runtime
