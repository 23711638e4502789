#pragma once

#include <memory>
#include <vector>

#include "planner/plan/combine_order.hpp"

namespace treefold::planner {

struct OperatorTraits {
  bool predefined = true;  // it costs what the Profile says
  bool commutative = true;
  std::vector<OperatorCost> cost_by_rank;  // of a user operator; empty if unknown
  bool applied = true;                     // false where ranks only pass data on
};

// A reduction to plan for. An indivisible token is a count of 1.
struct Problem {
  Collective collective = Collective::Allreduce;
  std::size_t count = 1;  // for reduce-scatter, of all blocks together
  Bytes element = 8;
  Rank root = 0;
  OperatorTraits op;
  std::shared_ptr<const CombineOrder> order;  // which the plan must keep; null for any
  // Any order will do, as for integers. Otherwise a plan with no `order` sets the bits itself, and so is
  // chosen for Machine::plain().
  bool order_free = false;
  bool can_bundle = true;  // one message can carry several partial results, which it cannot of objects
  [[nodiscard]] Bytes bytes() const { return count * element; }
};

}  // namespace treefold::planner
