#pragma once

#include "planner/costs/machine.hpp"
#include "planner/plan/plan.hpp"
#include "planner/plan/problem.hpp"
#include "planner/plan/program.hpp"

namespace treefold::planner {

// One call of the operator. One of unknown cost is timed as a predefined one.
inline Seconds combine_cost(const Machine& machine, const OperatorTraits& op, Rank rank, Bytes bytes) {
  if (!op.applied) return {};
  if (op.predefined || op.cost_by_rank.empty()) return machine.combine_time(rank, bytes);
  return op.cost_by_rank[rank].per_call + op.cost_by_rank[rank].per_byte * static_cast<double>(bytes);
}

// Whether a Send within a host finds its bytes in shared memory already, if they are enough to be kept there.
inline bool is_in_transport(const Step& send, Bytes bytes) {
  return send.audience == Audience::Further || (send.hands_over_to >= 0 && bytes <= kCellBytes);
}

// One step of one segment, as the model times it.
struct TimedStep {
  Rank rank = 0;
  Action action = Action::Copy;
  Rank peer = -1;
  std::int32_t step = 0;  // index in the rank's Program
  std::size_t segment = 0;
  Bytes bytes = 0;
  Seconds start{};  // after any waiting
  Seconds end{};
  std::int64_t cause = -1;  // index of the TimedStep that held this one back; the critical path follows these
  Seconds receiving{};      // the part of a Fold that is not its combine
};

// From a common start to the last rank's finish, by replaying the Programs on the machine. Of many segments
// it replays a few, and extends their pace.
Seconds predict(const Machine& machine, const Plan& plan, const Problem& problem);

// How many segments predict() replays, of so many.
double replayed_segments(std::size_t segments);

std::vector<TimedStep> timeline(const Machine& machine, const Plan& plan, const Problem& problem);

}  // namespace treefold::planner
