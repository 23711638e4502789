#pragma once

#include <limits>
#include <optional>

#include "planner/costs/profile.hpp"
#include "planner/plan/plan.hpp"

namespace treefold::planner {

// What to do for one collective, rank count and range of sizes.
struct PlanRule {
  Collective collective = Collective::Allreduce;
  Rank ranks = 1;
  Bytes min_bytes = 0;
  Bytes max_bytes = std::numeric_limits<Bytes>::max();  // inclusive
  bool predefined_only = false;                         // it was chosen for cheap operators
  std::optional<Plan> plan;                             // none: forward to stock MPI
  Bytes planned_bytes = 0;                              // the size that `predicted` is for
  std::optional<Seconds> predicted;
  std::optional<Seconds>
      planned_t_c;                // `predicted` is for an indivisible token whose combine takes this long
  bool planned_in_order = false;  // the plan was chosen among those that keep rank order
  bool operator==(const PlanRule&) const = default;
};

// A user operator's measured cost, under the name by which a later run finds it.
struct KnownOperator {
  std::string id;
  OperatorCost cost;
  bool operator==(const KnownOperator&) const = default;
};

// The paper's two costs, as a user types them.
struct UniformCosts {
  Seconds t_c{};
  Seconds t_m{};
  bool operator==(const UniformCosts&) const = default;
};

// What plans were made from, if that is known.
using PlanningCosts = std::variant<std::monostate, UniformCosts, Profile>;

// Consecutive ranks on one host.
struct HostRun {
  std::string host;
  Rank ranks = 1;
  bool operator==(const HostRun&) const = default;
};

// The contents of a plan file. The first rule that fits a call applies.
struct PlanSet {
  std::vector<PlanRule> rules;
  std::vector<KnownOperator> operators;
  // Only to explain the plans later. Without a placement, ranks were dealt to the hosts in blocks.
  PlanningCosts costs;
  std::vector<HostRun> placement;
  bool operator==(const PlanSet&) const = default;
};

}  // namespace treefold::planner
