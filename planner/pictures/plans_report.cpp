#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <unordered_map>

#include "planner/advice/premises.hpp"
#include "planner/algorithms/expand.hpp"
#include "planner/choose/choose.hpp"
#include "planner/formats/describe.hpp"
#include "planner/formats/units.hpp"
#include "planner/pictures/critical_path.hpp"
#include "planner/pictures/flow.hpp"
#include "planner/pictures/reports.hpp"
#include "planner/predict/constants.hpp"
#include "planner/verify/verify.hpp"

namespace treefold::pictures {
namespace {

using planner::format_size;
using planner::format_time;
using planner::Plan;
using planner::PlanRule;

constexpr std::int64_t kMostTreesDrawn = 2;
constexpr double kTie = 0.005;

std::string size_range(const PlanRule& rule) {
  const bool unbounded = rule.max_bytes == PlanRule{}.max_bytes;
  if (rule.min_bytes == 0)
    return unbounded ? "any size" : fmt::format("up to {}", format_size(rule.max_bytes));
  return unbounded ? fmt::format("from {}", format_size(rule.min_bytes))
                   : fmt::format("{} to {}", format_size(rule.min_bytes), format_size(rule.max_bytes));
}

std::string plan_name(const PlanRule& rule) {
  return rule.plan ? describe(*rule.plan) : "forward to stock MPI";
}

Table rules_table(const planner::PlanSet& plans) {
  Table table{{">rule", "collective", ">ranks", "sizes", ">planned for", ">predicted", "plan"}};
  for (const PlanRule& rule : plans.rules) {
    table.rows.push_back({std::to_string(table.rows.size()), std::string(name_of(rule.collective)),
                          std::to_string(rule.ranks), size_range(rule),
                          rule.planned_bytes == 0 ? "-" : format_size(rule.planned_bytes),
                          rule.predicted ? format_time(*rule.predicted) : "-", plan_name(rule)});
  }
  return table;
}

Table operators_table(const std::vector<planner::KnownOperator>& operators) {
  Table table{{"user operator", ">per call", ">per KiB"}};
  for (const auto& [id, cost] : operators) {
    table.rows.push_back({id, format_time(cost.per_call), format_time(cost.per_byte * 1024)});
  }
  return table;
}

// The steps that a report may still replay and hold, so that its time and memory have a bound.
struct Allowance {
  double drawn;
  double compared;
  double trees;  // messages, for each plan
};

bool spend(double& allowance, double steps) {
  if (steps > allowance) return false;
  allowance -= steps;
  return true;
}

// The blocks that explain one rule's plan.
class Explanation {
 public:
  Explanation(const PlanRule& rule, const Plan& plan, const planner::PlanSet& plans, Allowance& allowance)
      : plan_(plan),
        machine_(advice::machine_for(plans.costs, rule.ranks, plans.placement)),
        problem_(advice::problem_for(rule, plans.costs)),
        allowance_(allowance) {
    const auto* profile = std::get_if<planner::Profile>(&plans.costs);
    if (profile == nullptr) return;
    std::unordered_map<std::string_view, const planner::Host*> by_name;
    for (const planner::Host& host : profile->hosts) by_name[host.name] = &host;
    for (const auto& placement : advice::placements_for(*profile, rule.ranks, plans.placement))
      hosts_.push_back(by_name.at(placement.host));
  }

  [[nodiscard]] std::vector<Block> blocks(bool with_rivals) const {
    std::vector<Block> blocks = trees();
    for (Block& tree : blocks) {
      std::get<Diagram>(tree).legend = fmt::format("Each node is a rank, and data flows {} the lines.{}",
                                                   std::get<Diagram>(tree).flows_down ? "down" : "up",
                                                   hosts_.empty() ? "" : " A colour is a rack.");
    }
    std::optional<CriticalPath> path;
    if (spend(allowance_.drawn, advice::timeline_steps(plan_, problem_))) {
      path = add_timeline(blocks);
    } else {
      blocks.emplace_back("This plan has too many steps for a timeline here; --rule with --all allows more.");
    }
    if (!with_rivals) {
      blocks.emplace_back("--rule compares it with the other candidates.");
    } else if (machine_.ranks() <= planner::kMostRanksSearchedInFull) {
      if (Table table = rivals(path); !table.rows.empty()) blocks.emplace_back(std::move(table));
    }
    return blocks;
  }

 private:
  CriticalPath add_timeline(std::vector<Block>& blocks) const {
    Timeline timeline{.steps = planner::timeline(machine_, plan_, problem_)};
    for (Rank rank = 0; rank < plan_.ranks; ++rank) {
      timeline.lanes.push_back(hosts_.empty() ? fmt::format("rank {}", rank)
                                              : fmt::format("{} on {}", rank, hosts_[rank]->name));
    }
    CriticalPath path = critical_path(timeline.steps);
    Table stays = stays_table(path, timeline);
    blocks.emplace_back(fmt::format("Replayed step by step, {} takes {}; the lower bound is {}.",
                                    format_size(problem_.bytes()), format_time(path.length()),
                                    format_time(lower_bound(machine_, problem_))));
    blocks.emplace_back(
        fmt::format("The critical path has {}: {} in flight, {} sending and receiving, {} combining.",
                    counted(path.messages, "message"), format_time(path.in_flight),
                    format_time(path.handling), format_time(path.combining)));
    blocks.emplace_back(std::move(timeline));
    blocks.emplace_back(std::move(stays));
    return path;
  }

  [[nodiscard]] Diagram::Node node_of(Rank rank) const {
    if (hosts_.empty()) return {std::to_string(rank)};
    return {std::to_string(rank), hosts_[rank]->name, hosts_[rank]->group};
  }

  [[nodiscard]] Diagram broadcast(const planner::Tree& tree, std::string title) const {
    std::vector<std::vector<Rank>> children(plan_.ranks);
    std::vector<bool> is_child(plan_.ranks);
    for (auto edge = tree.rbegin(); edge != tree.rend(); ++edge) {
      children[edge->parent].push_back(edge->child);
      is_child[edge->child] = true;
    }
    std::vector<Rank> ranks{
        static_cast<Rank>(std::find(is_child.begin(), is_child.end(), false) - is_child.begin())};
    Diagram diagram{std::move(title), {node_of(ranks[0])}, true};
    for (std::size_t node = 0; node < ranks.size(); ++node) {
      for (const Rank child : children[ranks[node]]) {
        diagram.add_child(node, node_of(child));
        ranks.push_back(child);
      }
    }
    return diagram;
  }

  [[nodiscard]] std::vector<Block> trees() const {
    const bool pairwise = std::holds_alternative<planner::Pairwise>(plan_.shape);
    const std::vector<planner::Program> programs = expand_all(plan_, plan_.root);
    const auto* forest = std::get_if<planner::Forest>(&plan_.shape);
    const std::int64_t parts = programs[0].parts;
    const bool scans = is_scan(plan_.collective);
    const Rank receiver = pairwise ? 0 : scans ? plan_.ranks - 1 : plan_.root;
    std::vector<Block> blocks;
    for (std::int64_t part = 0; part < (forest != nullptr ? std::min(parts, kMostTreesDrawn) : 1); ++part) {
      const std::string subject = parts == 1          ? "the vector"
                                  : forest != nullptr ? fmt::format("slice {} of {}", part + 1, parts)
                                                      : "the first slice";
      if (starts_at_root(plan_.collective)) {
        blocks.emplace_back(
            broadcast(senders_of(programs, part), fmt::format("How the ranks broadcast {}", subject)));
        continue;
      }
      blocks.emplace_back(
          diagram_of(flow_of(programs, part, receiver),
                     fmt::format("How the ranks reduce {}{}", subject, scans ? " for the last rank" : ""),
                     [&](const FlowNode& node, bool /*is_root*/) { return node_of(node.rank); }));
      if (forest != nullptr && !forest->down.empty() && !has_root(plan_.collective)) {
        blocks.emplace_back(broadcast(forest->down[part], fmt::format("How they broadcast {}", subject)));
      }
    }
    return blocks;
  }

  [[nodiscard]] std::string why_it_lost(const Plan& rival, const std::optional<CriticalPath>& path) const {
    const double steps = advice::timeline_steps(rival, problem_);
    if (!path || steps > allowance_.compared / 4 || !spend(allowance_.compared, steps))
      return "too many steps to follow";
    const CriticalPath theirs = critical_path(planner::timeline(machine_, rival, problem_));
    return theirs.length() > path->length() ? why_slower(theirs, *path) : "by the planner's estimate";
  }

  // The best of each family, with the times by which the planner chose.
  [[nodiscard]] Table rivals(const std::optional<CriticalPath>& path) const {
    const std::vector<planner::TimedPlan> plans = shortlist(machine_, problem_);
    const auto listed = std::ranges::find(plans, plan_, &planner::TimedPlan::plan);
    if (listed == plans.end() && !path) return {};
    const Seconds own = listed != plans.end() ? listed->time : path->length();
    std::set<std::string> families;
    std::vector<std::vector<std::string>> rows;
    for (const auto& [plan, time, estimate, effort] : plans) {
      if (plan == plan_ || !families.insert(plan.algorithm).second) continue;
      rows.push_back(
          {describe(plan), format_time(time), own > Seconds{} ? fmt::format("{:.2f}x", time / own) : "-",
           time > own * (1 + kTie)    ? why_it_lost(plan, path)
           : time >= own * (1 - kTie) ? "a tie"
                                      : "faster in the model; the saved plan was timed, forced or edited"});
    }
    return {{"other candidate", ">predicted", ">ratio", "why it lost, on its critical path"},
            std::move(rows)};
  }

  const Plan& plan_;
  planner::Machine machine_;
  planner::Problem problem_;
  Allowance& allowance_;
  std::vector<const planner::Host*> hosts_;  // by rank; empty without a profile
};

std::vector<Block> explain(const PlanRule& rule, const planner::PlanSet& plans, Allowance& allowance,
                           bool with_rivals) {
  if (!rule.plan) return {"These calls go to the MPI library's own collective."};
  // A tree is no larger than its file, but a short plan can stand for any number of messages.
  const bool is_listed = !std::holds_alternative<planner::Pairwise>(rule.plan->shape) &&
                         !std::holds_alternative<planner::Levels>(rule.plan->shape);
  const std::size_t messages = messages_in(*rule.plan);
  if (!is_listed && static_cast<double>(messages) > allowance.trees)
    return {fmt::format("It has {} messages a segment, over the {:.0f} that are drawn.", messages,
                        allowance.trees)};
  return Explanation(rule, *rule.plan, plans, allowance).blocks(with_rivals);
}

}  // namespace

Report plans_report(const planner::PlanSet& plans, std::span<const std::size_t> explained,
                    std::string_view name, TreeDetail detail) {
  constexpr Rank kMostRanksComparedThroughout = 64;
  constexpr double kPageSteps = 1 << 19;
  Allowance allowance{kPageSteps, 2 * kPageSteps, kPageSteps / 4};
  Report report{
      fmt::format("{}: {} for {}", name, counted(plans.rules.size(), "rule"), advice::describe(plans.costs)),
      {{"Rules", {rules_table(plans)}}}};
  if (!plans.operators.empty()) report.sections[0].blocks.emplace_back(operators_table(plans.operators));
  if (const auto* profile = std::get_if<planner::Profile>(&plans.costs)) {
    report.sections.push_back({"Link costs", heat_maps(*profile)});
  }
  for (const std::size_t index : explained) {
    const PlanRule& rule = plans.rules[index];
    const bool with_rivals =
        detail == TreeDetail::All || index == explained.front() || rule.ranks <= kMostRanksComparedThroughout;
    if (detail == TreeDetail::All)
      allowance = {advice::kMostTimelineSteps, 4 * advice::kMostTimelineSteps, planner::kMaxMessages};
    report.sections.push_back({fmt::format("Rule {}: {} on {}, {}: {}", index, name_of(rule.collective),
                                           counted(rule.ranks, "rank"), size_range(rule), plan_name(rule)),
                               explain(rule, plans, allowance, with_rivals), index != explained.front()});
  }
  return report;
}

}  // namespace treefold::pictures
