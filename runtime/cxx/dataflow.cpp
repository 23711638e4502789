#include "runtime/cxx/dataflow.hpp"

#include "planner/plan/segmentation.hpp"

namespace treefold::runtime {

Dataflow::Dataflow(const PreparedProgram& prepared, bool has_result) {
  using planner::Action;
  using planner::Buffer;
  const planner::Program& program = prepared.program;
  operands.reserve(program.steps.size());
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
    Operands& values = operands.emplace_back();
    values.has_token = planner::Segmentation::cut({0, 1}, step.slice, program.parts).count > 0;
    if (!values.has_token) continue;
    const bool combines = step.action == Action::Fold || step.action == Action::Combine;
    if (combines || step.action == Action::Send) values.left = use(step.left);
    if (combines) values.right = use(step.right);
    if (combines || step.action == Action::Post) values.target = make(step.target);
    if (step.action == Action::Copy) in(step.target) = in(step.left);
  }
  if (has_result) result = use(Buffer::Output);
}

}  // namespace treefold::runtime
