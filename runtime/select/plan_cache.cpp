#include "runtime/select/plan_cache.hpp"

#include "planner/formats/describe.hpp"
#include "runtime/platform/isolated.hpp"
#include "runtime/platform/message.hpp"

namespace treefold::runtime {
namespace {

constexpr std::size_t kMostSelections = 4096;
// A saved plan without segments may meet a message far longer than it was made for.
constexpr Bytes kLongestUnsegmented = 1 << 20;
// Past this, ranks of one host are bound by its memory, and use it best where each slice has an order of its
// own.
constexpr Bytes kLongestAdaptedInMemory = 4 << 10;

}  // namespace

const planner::PlanRule* PlanCache::rule_for(Collective collective, const Operands& operands) const {
  if (!sources_.plans) return nullptr;
  const Operator& op = operands.op;
  const Bytes bytes = operands.batch() * op.element();
  bool out_of_order = false;
  for (const planner::PlanRule& rule : sources_.plans->rules) {
    if (rule.collective != collective || rule.ranks != sources_.machine->ranks()) continue;
    if (bytes < rule.min_bytes || bytes > rule.max_bytes) continue;
    if (rule.predefined_only && !op.predefined()) continue;
    if (rule.plan ? rule.plan->ordered || op.commutative() : allows_stock(op)) return &rule;
    out_of_order = out_of_order || rule.plan;
  }
  if (out_of_order && rank_ == 0) {
    say_once("TREEFOLD_PLAN does not keep rank order, so non-commutative operators are planned afresh");
  }
  return nullptr;
}

CountRange PlanCache::counts_like(const Operands& operands) const {
  const std::size_t count = operands.sizes.count;
  const Bytes element = operands.op.element();
  CountRange range = CountRange::around(count);
  if (!sources_.plans || operands.bytes() == 0) return range;
  const auto cut_before = [&](std::size_t first) {
    first <= count ? range.least = std::max(range.least, first)
                   : range.most = std::min(range.most, first - 1);
  };
  for (const planner::PlanRule& rule : sources_.plans->rules) {
    if (rule.min_bytes > 0) cut_before((rule.min_bytes - 1) / element + 1);
    if (rule.max_bytes < SIZE_MAX) cut_before(rule.max_bytes / element + 1);
  }
  return range;
}

bool PlanCache::is_adaptable(const PlanKey& key) const {
  const planner::Machine& machine = *sources_.machine;
  if (machine.measured() || key.prescribed) return false;
  // Each plan for a scan has an order of its own.
  if (is_scan(key.collective) && !key.order_free) return false;
  return !machine.one_host() ||
         (machine.ranks() > 2 && (!key.predefined || key.bytes() <= kLongestAdaptedInMemory));
}

planner::Problem PlanCache::problem_of(const PlanKey& key) {
  planner::Problem problem{
      key.collective, key.count, key.element, key.root, {key.predefined, key.commutative}};
  problem.order_free = key.order_free;
  if (key.order_free || !(key.adaptable || sources_.same_bits_anywhere)) return problem;
  auto& order = orders_.at(key.commutative ? 1 : 0);
  if (!order) {
    order = sources_.same_bits_anywhere ? planner::combine_order(sources_.machine->ranks())
                                        : planner::combine_order(*sources_.machine, key.commutative);
  }
  problem.order = order;
  return problem;
}

planner::Problem PlanCache::problem_for(const PlanKey& key) {
  const std::scoped_lock lock(mutex_);
  return problem_of(key);
}

planner::TimedPlan PlanCache::plan_for(const Key& key, const OperatorCosts* costs) {
  if (key.rule == nullptr) {
    planner::Problem problem = problem_of(key.shared);
    problem.can_bundle = !key.on_objects;
    if (costs != nullptr) problem.op.cost_by_rank = costs->by_rank;
    if (problem.root == PlanKey::kAnyRoot)
      std::tie(problem.collective, problem.root) = std::pair(Collective::Allreduce, 0);
    return planner::choose(*sources_.machine, problem, sources_.constraints);
  }
  planner::Plan plan = *key.rule->plan;
  const Bytes longest = std::max(kLongestUnsegmented, key.rule->planned_bytes);
  if (plan.segment == 0 && key.shared.bytes() > longest) plan.segment = longest;
  return {std::move(plan)};
}

Selection PlanCache::prepare(const planner::Plan* plan, const PlanKey& key, bool in_place,
                             std::string_view origin) const {
  Row::Key row{key.collective, key.blocking, sources_.machine->ranks(), key.bytes()};
  if (plan == nullptr) {
    row.forwarded = key.root == PlanKey::kAnyRoot ? Reason::RareRoot : Reason::StockIsFaster;
    return {{}, key, in_place, &row_for(row)};
  }
  row.plan = describe(*plan).append(origin);
  // A call that runs as an allreduce works on a copy of its input.
  const planner::Role role{rank_, std::max(key.root, 0), in_place || plan->collective != key.collective};
  const std::size_t most =
      CountRange::around(has_blocks(plan->collective) ? key.largest_block : key.count).most;
  return {PreparedProgram(*plan, role, key.element, most), key, in_place, &row_for(row)};
}

std::shared_ptr<const Selection> PlanCache::select(const Call& call, bool blocking, const Operands& operands,
                                                   const OperatorCosts* costs, RootBudget* roots) {
  const Operator& op = operands.op;
  // The result of a reduce-scatter in place is set aside.
  const bool in_place = operands.staged || (operands.in_place && !has_blocks(call.collective));
  Key key{{CountRange::around(operands.batch()).least, CountRange::around(operands.sizes.largest_block).least,
           op.element(), call.root, call.collective, blocking, op.predefined(), op.commutative(),
           op.order_free(), op.stock_is_right()},
          costs != nullptr ? costs->serial : 0,
          rule_for(call.collective, operands),
          in_place && call.has_result_on(rank_),
          op.opaque()};
  key.shared.prescribed =
      key.rule != nullptr || !sources_.constraints.algorithm.empty() || sources_.constraints.segment != 0;
  key.shared.adaptable = costs == nullptr && !op.opaque() && is_adaptable(key.shared);
  // Any other call has the bits of the plan that is chosen for its root.
  const bool any_plan_will_do = !key.shared.prescribed && (key.shared.adaptable || key.shared.order_free);
  if (roots == nullptr || !has_root(call.collective) || !any_plan_will_do) return find_or_make(key, costs);
  if (!roots->admits(key.shared)) {
    std::tie(key.shared.root, key.in_place) = std::pair(PlanKey::kAnyRoot, true);
    return find_or_make(key, costs);
  }
  std::shared_ptr<const Selection> selection = find_or_make(key, costs);
  roots->take_prices_from(*selection);
  return selection;
}

std::shared_ptr<const Selection> PlanCache::find_or_make(const Key& key, const OperatorCosts* costs) {
  const std::scoped_lock lock(mutex_);
  if (const auto found = selections_.find(key); found != selections_.end()) return found->second;
  if (selections_.size() == kMostSelections) selections_.clear();
  const bool for_any_root = key.shared.root == PlanKey::kAnyRoot;
  if (for_any_root && starts_at_root(key.shared.collective))
    return selections_[key] =
               std::make_shared<const Selection>(prepare(nullptr, key.shared, key.in_place, {}));
  run_isolated([&] {
    const planner::TimedPlan chosen = plan_for(key, costs);
    Selection selection = prepare(&chosen.plan, key.shared, key.in_place,
                                  key.rule != nullptr ? " (saved)"
                                  : for_any_root      ? " (as an allreduce)"
                                                      : "");
    selection.time = std::chrono::ceil<Nanoseconds>(chosen.time);
    selection.effort = std::chrono::ceil<Nanoseconds>(chosen.effort);
    selections_[key] = std::make_shared<const Selection>(std::move(selection));
  });
  return selections_[key];
}

}  // namespace treefold::runtime
