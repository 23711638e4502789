#pragma once

#include <map>
#include <memory>
#include <optional>

#include "planner/choose/choose.hpp"
#include "planner/plan/plan_set.hpp"
#include "runtime/executor/reduction.hpp"
#include "runtime/operators/registry.hpp"
#include "runtime/select/root_budget.hpp"

namespace treefold::runtime {

// The first selections for a set of ranks, each made at its first use. Communicators with the same members
// share one. A selection is a pure function of the call, so the ranks agree without a message. In order of
// precedence it is a saved plan's, stock MPI if the network offloads the call, or the planner's.
class PlanCache {
 public:
  struct Sources {
    std::shared_ptr<const planner::Machine> machine;
    std::shared_ptr<const planner::PlanSet> plans;  // may be null
    planner::Constraints constraints;
    bool offload = false;
  };

  PlanCache(Sources sources, Rank rank) : sources_(std::move(sources)), rank_(rank) {}

  [[nodiscard]] const Sources& sources() const { return sources_; }

  // Why the call is for stock MPI from the start, if it is.
  [[nodiscard]] std::optional<Reason> reason_for_stock(Collective collective, const Operands& operands) const;
  // For any other call. `costs` are null unless they are known. Without `roots`, every root gets a plan.
  std::shared_ptr<const Selection> select(const Call& call, bool blocking, const Operands& operands,
                                          const OperatorCosts* costs, RootBudget* roots);
  // What to plan for.
  planner::Problem problem_for(const PlanKey& key);
  // For a plan from elsewhere, or with none for stock MPI. `origin` follows its description in the report.
  [[nodiscard]] Selection prepare(const planner::Plan* plan, const PlanKey& key, bool in_place,
                                  std::string_view origin) const;

 private:
  struct Key {
    PlanKey shared;
    std::uint64_t costs;
    const planner::PlanRule* rule;
    bool in_place;

    auto operator<=>(const Key&) const = default;
  };

  [[nodiscard]] const planner::PlanRule* rule_for(Collective collective, const Operands& operands) const;
  [[nodiscard]] bool is_adaptable(const PlanKey& key) const;
  planner::Problem problem_of(const PlanKey& key);
  planner::TimedPlan plan_for(const Key& key, const OperatorCosts* costs);
  std::shared_ptr<const Selection> find_or_make(const Key& key, const OperatorCosts* costs);

  Sources sources_;
  Rank rank_;
  MpiMutex mutex_;
  std::map<Key, std::shared_ptr<const Selection>> selections_;
  std::array<std::shared_ptr<const planner::CombineOrder>, 2> orders_;  // by whether the operator commutes
};

}  // namespace treefold::runtime
