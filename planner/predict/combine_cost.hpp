#pragma once

#include "planner/costs/machine.hpp"
#include "planner/plan/problem.hpp"

namespace treefold::planner {

// One call of the operator. One of unknown cost is timed as a predefined one.
inline Seconds combine_cost(const Machine& machine, const OperatorTraits& op, Rank rank, Bytes bytes) {
  if (op.predefined || op.cost_by_rank.empty()) return machine.combine_time(rank, bytes);
  const OperatorCost& cost = op.cost_by_rank[rank];
  return cost.per_call + cost.per_byte * static_cast<double>(bytes);
}

}  // namespace treefold::planner
