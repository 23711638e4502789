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
// Past this, ranks of one host are bound by its memory, and use it best where each slice has an order of its
// own.
constexpr Bytes kLongestAdaptedInMemory = 4 << 10;

}  // namespace

const planner::PlanRule* PlanCache::rule_for(const Query& query, const Operator& op) const {
  if (!sources_.plans) return nullptr;
  const Bytes bytes = query.count * op.element();
  bool out_of_order = false;
  for (const planner::PlanRule& rule : sources_.plans->rules) {
    if (rule.collective != query.collective || rule.ranks != sources_.machine->ranks()) continue;
    if (bytes < rule.min_bytes || bytes > rule.max_bytes) continue;
    if (rule.predefined_only && !op.predefined()) continue;
    if (rule.plan ? rule.plan->ordered || op.commutative()
                  : op.stock_is_trusted() || (!is_reduction(query.collective) && !op.opaque()))
      return &rule;
    out_of_order = out_of_order || rule.plan;
  }
  if (out_of_order && rank_ == 0) {
    say_once("TREEFOLD_PLAN does not keep rank order, so non-commutative operators are planned afresh");
  }
  return nullptr;
}

bool PlanCache::is_adaptable(const PlanKey& key) const {
  const planner::Machine& machine = *sources_.machine;
  if (machine.measured() || !sources_.constraints.algorithm.empty() || sources_.constraints.segment != 0)
    return false;
  // Each plan for a scan has an order of its own.
  if (is_scan(key.collective) && !key.order_free) return false;
  return !machine.one_host() ||
         (machine.ranks() > 2 && (!key.predefined || key.bytes() <= kLongestAdaptedInMemory));
}

planner::Problem PlanCache::problem_of(const PlanKey& key) {
  planner::Problem problem{
      key.collective, key.count, key.element, key.root, {key.predefined, key.commutative}};
  if (!key.adaptable || key.order_free) return problem;
  auto& order = orders_.at(key.commutative ? 1 : 0);
  if (!order) order = planner::combine_order(*sources_.machine, key.commutative);
  problem.order = order;
  return problem;
}

planner::Problem PlanCache::problem_for(const PlanKey& key) {
  const std::scoped_lock lock(mutex_);
  return problem_of(key);
}

planner::Plan PlanCache::plan_for(const Key& key, const OperatorCosts& costs) {
  if (key.rule == nullptr) {
    planner::Problem problem = problem_of(key.shared);
    problem.op.cost_by_rank = costs.by_rank;
    return planner::choose(*sources_.machine, problem, sources_.constraints).plan;
  }
  planner::Plan plan = *key.rule->plan;
  const Bytes longest = std::max(kLongestUnsegmented, key.rule->planned_bytes);
  if (plan.segment == 0 && key.shared.bytes() > longest) plan.segment = longest;
  return plan;
}

Choice PlanCache::prepare(const planner::Plan& plan, const PlanKey& key, bool in_place,
                          std::string_view origin) const {
  // A reduce-scatter that runs as an allreduce works on a copy of its input.
  const planner::Role role{rank_, key.root, in_place || plan.collective != key.collective};
  const std::size_t most =
      CountRange::around(has_blocks(plan.collective) ? key.largest_block : key.count).most;
  Tally& tally = planned_tally(key.collective, plan.ranks, describe(plan).append(origin));
  return {PreparedProgram(plan, role, key.element, most), &tally,
          &timed_calls(tally, key.collective, key.bytes()), key};
}

std::shared_ptr<const Choice> PlanCache::choose(const Query& query, const Operator& op,
                                                const OperatorCosts& costs) {
  Key key{{CountRange::around(query.count).least, CountRange::around(query.largest_block).least, op.element(),
           query.root, query.collective, op.predefined(), op.commutative(), op.order_free()},
          costs.serial,
          rule_for(query, op),
          query.in_place};
  key.shared.adaptable = key.rule == nullptr && costs.serial == 0 && !op.opaque() && is_adaptable(key.shared);
  const std::scoped_lock lock(mutex_);
  if (const auto found = choices_.find(key); found != choices_.end()) return found->second;
  if (choices_.size() == kMostChoices) choices_.clear();
  run_isolated([&] {
    choices_[key] = std::make_shared<const Choice>(
        key.rule != nullptr && !key.rule->plan
            ? Choice{.tally = &forwarded_tally(query.collective, Reason::SavedPlan)}
            : prepare(plan_for(key, costs), key.shared, key.in_place, key.rule != nullptr ? " (saved)" : ""));
  });
  return choices_[key];
}

}  // namespace treefold::runtime
