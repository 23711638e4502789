#pragma once

#include <map>
#include <string>

#include "planner/plan/plan_set.hpp"
#include "runtime/operators/combine_meter.hpp"

namespace treefold::runtime {

// What makes reductions alike.
struct CallKind {
  planner::Collective collective = planner::Collective::Allreduce;
  planner::Rank ranks = 1;
  planner::Rank stride = 1;  // between the communicator's ranks in MPI_COMM_WORLD; 0 if there is no one step
  std::string op;            // such as "MPI_SUM", a user operator's id, or "none"
  std::string type;
  planner::Bytes size_class = 0;  // sizes within half an octave count as one
  auto operator<=>(const CallKind&) const = default;

  static constexpr std::string_view kUnnamedOperator = "user";
  [[nodiscard]] bool predefined() const { return !is_reduction(collective) || op.starts_with("MPI_"); }
};

// Sums over the calls of one kind. A call's times are the means over its ranks.
struct CallSums {
  std::int64_t calls = 0;
  planner::Bytes largest = 0;
  planner::Seconds time{};  // from when the last rank had arrived
  planner::Seconds late{};  // waiting for it
  CombineMeter combines;    // by a user operator, on all ranks

  CallSums& operator+=(const CallSums& other);
};

// What a program reduced.
using Workload = std::map<CallKind, CallSums>;

void merge_into(Workload& whole, const Workload& part);

// The cost of each user operator that has an id, fitted to its combines.
std::vector<planner::KnownOperator> operator_costs(const Workload& workload);

// Throws InputError, naming `source`, the place in it and the cause.
Workload parse_workload(std::string_view text, std::string_view source);
std::string to_text(const Workload& workload);

}  // namespace treefold::runtime
