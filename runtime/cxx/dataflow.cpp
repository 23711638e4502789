#include "runtime/cxx/dataflow.hpp"

#include "planner/plan/segmentation.hpp"

namespace treefold::runtime {

Dataflow::Dataflow(const planner::Program& program, bool has_result) {
  using planner::Action;
  using planner::Buffer;
  steps.reserve(program.steps.size() + 1);
  uses.reserve(program.steps.size() + 1);
  uses.push_back(0);
  std::vector<Value> contents(static_cast<std::size_t>(Buffer::FirstScratch) + program.scratch.size(),
                              kInput);
  const auto in = [&](Buffer buffer) -> Value& { return contents[static_cast<std::size_t>(buffer)]; };
  const auto use = [&](Buffer buffer) {
    ++uses[in(buffer)];
    return in(buffer);
  };
  const auto make = [&](Buffer buffer) {
    uses.push_back(0);
    return in(buffer) = uses.size() - 1;
  };

  for (const planner::Step& step : program.steps) {
    if (planner::Segmentation::cut({0, 1}, step.slice, program.parts).count == 0) continue;
    switch (step.action) {
      case Action::Post: steps.push_back({Step::Kind::Expect, make(step.target), step.peer}); break;
      case Action::Send: steps.push_back({Step::Kind::Send, use(step.left), step.peer}); break;
      case Action::Copy: in(step.target) = in(step.left); break;
      case Action::Fold:
      case Action::Combine: {
        const Value left = use(step.left);
        const Value right = use(step.right);
        steps.push_back({Step::Kind::Merge, make(step.target), -1, left, right});
        break;
      }
      case Action::Receive:  // the step that uses the value waits for it
      case Action::Finish: break;
    }
  }
  if (has_result) steps.push_back({Step::Kind::Deliver, use(Buffer::Output)});
}

}  // namespace treefold::runtime
