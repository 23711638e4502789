#pragma once

#include <map>
#include <memory>
#include <optional>

#include "planner/choose/choose.hpp"
#include "planner/plan/plan_set.hpp"
#include "runtime/base/count_range.hpp"
#include "runtime/executor/operands.hpp"
#include "runtime/operators/registry.hpp"
#include "runtime/select/root_budget.hpp"

namespace treefold::runtime {

// The first selections for a set of ranks, each made at its first use. Communicators with the same members
// share one. A selection is a pure function of the call, so the ranks agree without a message. It is a
// saved plan's, or else the planner's.
class PlanCache {
 public:
  struct Sources {
    std::shared_ptr<const planner::Machine> machine;
    std::shared_ptr<const planner::PlanSet> plans;  // may be null
    planner::Constraints constraints;
    bool offload = false;
    bool same_bits_anywhere = false;  // the order of combines may depend only on the number of ranks
  };

  PlanCache(Sources sources, Rank rank) : sources_(std::move(sources)), rank_(rank) {}

  [[nodiscard]] const Sources& sources() const { return sources_; }

  // Whether a saved rule or an offloading network may have stock MPI apply this operator.
  [[nodiscard]] bool allows_stock(const Operator& op) const {
    return op.stock_is_right() && (op.order_free() || !sources_.same_bits_anywhere);
  }
  // Of the saved plans, or null.
  [[nodiscard]] const planner::PlanRule* rule_for(Collective collective, const Operands& operands) const;
  // The counts near that of these operands which have their rule and their selection.
  [[nodiscard]] CountRange counts_like(const Operands& operands) const;
  // For a call that is to be planned. `costs` are null unless they are known. Without `roots`, every root
  // gets a plan.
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
    bool on_objects;

    auto operator<=>(const Key&) const = default;
  };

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
