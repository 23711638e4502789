#pragma once

#include "planner/plan/program.hpp"

namespace treefold::runtime {

// A Program for one indivisible token, restated over values that are each made once. Buffers and copies drop
// out, and the last use of an object is known, so it can be moved rather than copied.
struct Dataflow {
  using Value = std::size_t;
  static constexpr Value kInput = 0;

  struct Step {
    enum class Kind : std::uint8_t { Expect, Send, Merge, Deliver };
    Kind kind;
    Value value;  // what the step makes, sends or delivers
    planner::Rank peer = -1;
    Value left = 0;
    Value right = 0;
  };

  Dataflow(const planner::Program& program, bool has_result);

  std::vector<Step> steps;
  std::vector<int> uses;  // by value
};

}  // namespace treefold::runtime
