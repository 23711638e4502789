#include "planner/predict/movement.hpp"

#include <bit>
#include <cmath>

#include "planner/algorithms/expand.hpp"
#include "planner/plan/segmentation.hpp"

namespace treefold::planner {
namespace {

// The replay's time on a host where only receiving takes any, and that a second.
int transfers_in_a_row(Plan plan, Problem problem) {
  const Profile counting{.combine = {{}},
                         .links = {{Reach::Host, {{.receive = Seconds(1)}}}},
                         .groups = {Group{}},
                         .hosts = {{.name = "host"}}};
  const std::size_t blocks = blocks_of(plan.collective, plan.ranks);
  problem.count =
      Segmentation(std::max<std::size_t>(problem.count / blocks, 1), problem.element, plan.segment)
          .longest() *
      blocks;
  problem.op = {};
  plan.segment = 0;
  return static_cast<int>(
      std::lround(predict(Machine(counting, placements_on(counting, plan.ranks)), plan, problem).count()));
}

}  // namespace

Movement movement_of(const Plan& plan, const Problem& problem) {
  const std::size_t blocks = blocks_of(plan.collective, plan.ranks);
  const Segmentation cuts(std::max<std::size_t>(problem.count / blocks, 1), problem.element, plan.segment);
  Movement movement{.transfers_in_a_row = transfers_in_a_row(plan, problem)};
  for (const Program& program : expand_all(plan, problem.root)) {
    for (const Step& step : program.steps) {
      const std::size_t count =
          blocks > 1 ? cuts.longest() : Segmentation::cut(cuts.segment(0), step.slice, program.parts).count;
      const Bytes bytes = count * problem.element * step.width;
      const bool copies = step.action == Action::Send
                              ? !is_in_transport(step, bytes) || bytes < kLeastSharedBytes
                              : step.action == Action::Receive || step.action == Action::Copy;
      const double share = static_cast<double>(bytes * cuts.segments()) / plan.ranks;
      if (copies) movement.copied += share;
      if (copies || step.action == Action::Fold || step.action == Action::Combine) movement.written += share;
    }
  }
  return movement;
}

// For each element: one operand is copied where another rank can see it, n - 1 combines follow, and in an
// allreduce n - 1 more outputs must be written.
Movement least_movement(const Problem& problem, Rank ranks) {
  if (ranks == 1) return {static_cast<double>(problem.bytes()), static_cast<double>(problem.bytes()), 0};
  const double share = static_cast<double>(problem.bytes()) / ranks;
  if (starts_at_root(problem.collective)) return {share * ranks, share * ranks, 1};
  const Rank inputs = is_exclusive(problem.collective) ? ranks - 1 : ranks;
  const double copies = reaches_all(problem.collective) ? ranks : 1;
  return {share * copies, share * (copies + inputs - 1), static_cast<int>(std::bit_width(inputs - 1U))};
}

}  // namespace treefold::planner
