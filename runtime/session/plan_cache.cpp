#include "runtime/session/plan_cache.hpp"

#include "planner/formats/describe.hpp"
#include "runtime/base/count_range.hpp"
#include "runtime/base/isolated.hpp"
#include "runtime/base/message.hpp"

namespace treefold::runtime {
namespace {

constexpr std::size_t kMostChoices = 4096;
// A saved plan without segments may meet a message far longer than it was made for.
constexpr Bytes kLongestUnsegmented = 1 << 20;

}  // namespace

const planner::PlanRule* PlanCache::rule_for(const Query& query, const Operator& op) const {
  if (!sources_.plans) return nullptr;
  const Bytes bytes = query.count * op.element();
  bool out_of_order = false;
  for (const planner::PlanRule& rule : sources_.plans->rules) {
    if (rule.collective != query.collective || rule.ranks != sources_.machine->ranks()) continue;
    if (bytes < rule.min_bytes || bytes > rule.max_bytes) continue;
    if (rule.predefined_only && !op.predefined()) continue;
    if (rule.plan ? rule.plan->ordered || op.commutative() : op.stock_is_trusted()) return &rule;
    out_of_order = out_of_order || rule.plan;
  }
  if (out_of_order && rank_ == 0) {
    say_once("TREEFOLD_PLAN does not keep rank order, so non-commutative operators are planned afresh");
  }
  return nullptr;
}

planner::Plan PlanCache::plan_for(const Key& key, const OperatorCosts& costs) const {
  if (key.rule == nullptr) {
    const planner::Problem problem{
        key.collective, key.count, key.element, key.root, {key.predefined, key.commutative, costs.by_rank}};
    return planner::choose(*sources_.machine, problem, sources_.constraints).plan;
  }
  planner::Plan plan = *key.rule->plan;
  const Bytes longest = std::max(kLongestUnsegmented, key.rule->planned_bytes);
  if (plan.segment == 0 && key.count * key.element > longest) plan.segment = longest;
  return plan;
}

Choice PlanCache::make_choice(const Key& key, const OperatorCosts& costs) const {
  if (key.rule != nullptr && !key.rule->plan)
    return {{}, &forwarded_tally(key.collective, Reason::SavedPlan)};
  const planner::Plan plan = plan_for(key, costs);
  // A reduce-scatter that runs as an allreduce works on a copy of its input.
  const planner::Role role{rank_, key.root, key.in_place || plan.collective != key.collective};
  const bool by_blocks = has_blocks(plan.collective);
  const std::size_t most = CountRange::around(by_blocks ? key.largest_block : key.count).most;
  const std::string description = describe(plan) + (key.rule != nullptr ? " (saved)" : "");
  return {PreparedProgram(plan, role, key.element, most),
          &planned_tally(key.collective, plan.ranks, description)};
}

std::shared_ptr<const Choice> PlanCache::choose(const Query& query, const Operator& op,
                                                const OperatorCosts& costs) {
  const Key key{CountRange::around(query.count).least,
                CountRange::around(query.largest_block).least,
                op.element(),
                costs.serial,
                rule_for(query, op),
                query.root,
                query.collective,
                op.predefined(),
                op.commutative(),
                query.in_place};
  const std::scoped_lock lock(mutex_);
  if (const auto found = choices_.find(key); found != choices_.end()) return found->second;
  if (choices_.size() == kMostChoices) choices_.clear();
  run_isolated([&] { choices_[key] = std::make_shared<const Choice>(make_choice(key, costs)); });
  return choices_[key];
}

}  // namespace treefold::runtime
