#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <unordered_set>

#include "planner/formats/files.hpp"
#include "planner/formats/profile_json.hpp"
#include "planner/formats/shape_json.hpp"
#include "planner/formats/text.hpp"
#include "planner/formats/units.hpp"
#include "planner/verify/verify.hpp"

namespace treefold::planner {
namespace {

constexpr int kPlansVersion = 3;  // which adds a ring of levels

// The name goes into reports as it is.
std::string read_algorithm(const JsonValue& value) {
  const std::string& name = value.string();
  if (name.size() > 64 || printable(name) != name) value.fail("a name has at most 64 printable characters");
  return name;
}

Plan read_plan(const JsonValue& value, const PlanRule& rule) {
  value.expect_keys({"algorithm", "collective", "root", "ordered", "segment", "window", "forest", "levels",
                     "pairwise", "relay"});
  Plan plan{
      .algorithm = read_algorithm(value.at("algorithm")), .collective = rule.collective, .ranks = rule.ranks};
  if (const auto collective = value.find("collective")) {
    plan.collective = collective->collective();
    const bool keeps_a_block = serves(plan.collective, rule.collective);
    if (plan.collective != rule.collective && !keeps_a_block) {
      collective->fail(
          fmt::format("a plan for {} cannot serve {}", name_of(plan.collective), name_of(rule.collective)));
    }
  }
  if (const auto root = value.find("root")) plan.root = root->integer(0, rule.ranks - 1);
  if (const auto ordered = value.find("ordered")) plan.ordered = ordered->boolean();
  if (const auto segment = value.find("segment")) plan.segment = segment->size();
  if (const auto window = value.find("window")) plan.window = window->integer(0, kMaxWindow);
  plan.shape = read_shape(value, plan.ranks);
  return plan;
}

PlanRule read_rule(const JsonValue& value) {
  value.expect_keys({"collective", "ranks", "min_size", "max_size", "predefined_only", "planned_size",
                     "planned_tc", "planned_in_order", "predicted", "plan"});
  PlanRule rule{.collective = value.at("collective").collective(),
                .ranks = static_cast<Rank>(value.at("ranks").integer(1, kMaxRanks))};
  if (const auto least = value.find("min_size")) rule.min_bytes = least->size();
  if (const auto most = value.find("max_size")) {
    rule.max_bytes = most->size();
    if (rule.max_bytes < rule.min_bytes)
      most->fail(fmt::format("below min_size, {}", exact_size(rule.min_bytes)));
  }
  if (const auto only = value.find("predefined_only")) rule.predefined_only = only->boolean();
  if (const auto size = value.find("planned_size")) rule.planned_bytes = size->size();
  if (const auto t_c = value.find("planned_tc")) rule.planned_t_c = t_c->time();
  if (const auto in_order = value.find("planned_in_order")) rule.planned_in_order = in_order->boolean();
  if (const auto time = value.find("predicted")) rule.predicted = time->time();
  const JsonValue plan = value.at("plan");
  if (!plan.is_string()) {
    rule.plan = read_plan(plan, rule);
  } else if (plan.string() != "forward") {
    plan.fail(fmt::format("expected an object or \"forward\", found {}", in_quotes(plan.string())));
  }
  return rule;
}

std::vector<KnownOperator> read_operators(const std::vector<JsonValue>& items) {
  std::vector<KnownOperator> operators;
  std::set<std::string_view> ids;
  for (const JsonValue& item : items) {
    item.expect_keys({"id", "per_call", "per_byte"});
    const JsonValue id = item.at("id");
    if (!ids.insert(id.string()).second) id.fail(fmt::format("{} is listed twice", in_quotes(id.string())));
    operators.push_back({id.string(), {item.at("per_call").time(), item.at("per_byte").time()}});
  }
  return operators;
}

PlanningCosts read_planning_costs(const JsonValue& value) {
  if (value.find("format")) return read_profile(value);
  value.expect_keys({"tc", "tm"});
  return UniformCosts{value.at("tc").time(), value.at("tm").time()};
}

std::vector<HostRun> read_placement(const std::vector<JsonValue>& items, const PlanningCosts& costs) {
  std::set<std::string_view> known;
  if (const auto* profile = std::get_if<Profile>(&costs); profile != nullptr && !items.empty()) {
    for (const Host& host : profile->hosts) known.insert(host.name);
  }
  std::vector<HostRun> placement;
  for (const JsonValue& item : items) {
    item.expect_keys({"host", "ranks"});
    const JsonValue host = item.at("host");
    if (!known.contains(host.string()))
      host.fail(fmt::format("the costs have no host {}", in_quotes(host.string())));
    placement.push_back({host.string(), static_cast<Rank>(item.at("ranks").integer(1, kMaxRanks))});
  }
  return placement;
}

PlanSet read_plans(const JsonValue& root) {
  root.expect_format("plan", kPlansVersion);
  root.expect_keys({"format", "version", "rules", "operators", "costs", "placement"});
  PlanSet plans{.operators = read_operators(root.items_of("operators"))};
  if (const auto costs = root.find("costs")) plans.costs = read_planning_costs(*costs);
  plans.placement = read_placement(root.items_of("placement"), plans.costs);
  for (const JsonValue& rule : root.at("rules").items()) plans.rules.push_back(read_rule(rule));
  return plans;
}

Json json_plan(const Plan& plan, const PlanRule& rule) {
  Json written = {{"algorithm", plan.algorithm},
                  {"collective", unless(plan.collective == rule.collective, name_of(plan.collective))},
                  {"root", unless(plan.root == 0, plan.root)},
                  {"ordered", unless(!plan.ordered, true)},
                  {"segment", unless(plan.segment == 0, exact_size(plan.segment))},
                  {"window", unless(plan.window == 0, plan.window)}};
  write_shape(written, plan.shape);
  return written;
}

Json json_rule(const PlanRule& rule) {
  return {{"collective", name_of(rule.collective)},
          {"ranks", rule.ranks},
          {"min_size", unless(rule.min_bytes == 0, exact_size(rule.min_bytes))},
          {"max_size", unless(rule.max_bytes == PlanRule{}.max_bytes, exact_size(rule.max_bytes))},
          {"predefined_only", unless(!rule.predefined_only, true)},
          {"planned_size", unless(rule.planned_bytes == 0, exact_size(rule.planned_bytes))},
          {"planned_tc", rule.planned_t_c ? Json(exact_time(*rule.planned_t_c)) : Json()},
          {"planned_in_order", unless(!rule.planned_in_order, true)},
          {"predicted", rule.predicted ? Json(exact_time(*rule.predicted)) : Json()},
          {"plan", rule.plan ? json_plan(*rule.plan, rule) : Json("forward")}};
}

Json json_operator(const KnownOperator& known) {
  return {{"id", known.id},
          {"per_call", exact_time(known.cost.per_call)},
          {"per_byte", exact_time(known.cost.per_byte)}};
}

Json json_host_run(const HostRun& run) { return {{"host", run.host}, {"ranks", run.ranks}}; }

Json json_planning_costs(const PlanningCosts& costs) {
  if (const auto* profile = std::get_if<Profile>(&costs)) return json_profile(*profile);
  const auto* uniform = std::get_if<UniformCosts>(&costs);
  if (uniform == nullptr) return {};
  return {{"tc", exact_time(uniform->t_c)}, {"tm", exact_time(uniform->t_m)}};
}

// The first rule that needs each proof. A few bytes can ask for a long one, so the limit on them all keeps
// the time in step with the size of the text.
std::vector<std::size_t> rules_to_prove(const PlanSet& plans, const JsonValue& rules, Bytes text_size) {
  const std::size_t limit = 2 * kMaxMessages + 16 * text_size;
  std::vector<std::size_t> numbers;
  std::unordered_set<std::string> seen;
  std::size_t messages = 0;
  for (std::size_t i = 0; i < plans.rules.size(); ++i) {
    const std::optional<Plan>& plan = plans.rules[i].plan;
    if (!plan) continue;
    const PlanRule proof{.collective = plan->collective, .plan = stand_in_for_proof(*plan)};
    if (!seen.insert(std::to_string(proof.plan->ranks) + laid_out(json_rule(proof))).second) continue;
    numbers.push_back(i);
    messages += messages_to_prove(*proof.plan);
    if (messages > limit) {
      rules.items()[i].fail(fmt::format(
          "the different plans up to here have over {} messages to prove, the limit for a file of this size",
          limit));
    }
  }
  return numbers;
}

}  // namespace

PlanSet parse_accepted_plans(std::string_view text, std::string_view source) {
  return read_plans(JsonDocument(text, source).root());
}

PlanSet parse_plans(std::string_view text, std::string_view source) {
  const JsonDocument document(text, source);
  PlanSet plans = read_plans(document.root());
  const JsonValue rules = document.root().at("rules");
  for (const std::size_t i : rules_to_prove(plans, rules, text.size())) {
    if (const auto fault = find_fault(plans.rules[i].plan.value()))
      rules.items()[i].at("plan").fail(fmt::format("the plan fails verification: {}", *fault));
  }
  return plans;
}

void check_rule_number(const PlanSet& plans, std::size_t number, std::string_view source) {
  if (number < plans.rules.size()) return;
  throw InputError(fmt::format("{} has no rule {}: it has {}, numbered from 0", printable(source), number,
                               plans.rules.size()));
}

// In the oldest version that can hold them. A profile within has a version of its own.
std::string to_text(const PlanSet& plans) {
  int version = plans.placement.empty() ? 1 : 2;
  for (const PlanRule& rule : plans.rules) {
    const auto* const levels = rule.plan ? std::get_if<Levels>(&rule.plan->shape) : nullptr;
    version =
        std::max(version, levels != nullptr && levels->ring ? 3 : row_of(rule.collective).format_version);
  }
  return laid_out(
             {{"format", "treefold-plan"},
              {"version", version},
              {"rules", json_array(plans.rules, json_rule)},
              {"operators", unless(plans.operators.empty(), json_array(plans.operators, json_operator))},
              {"costs", json_planning_costs(plans.costs)},
              {"placement", unless(plans.placement.empty(), json_array(plans.placement, json_host_run))}}) +
         '\n';
}

}  // namespace treefold::planner
