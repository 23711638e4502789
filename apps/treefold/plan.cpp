#include <fmt/format.h>

#include <numeric>
#include <set>

#include "apps/treefold/demands.hpp"
#include "apps/treefold/picture_file.hpp"
#include "apps/treefold/subcommands.hpp"
#include "apps/treefold/target.hpp"
#include "apps/treefold/what_ifs.hpp"
#include "planner/advice/premises.hpp"
#include "planner/choose/choose.hpp"
#include "planner/formats/describe.hpp"
#include "planner/formats/files.hpp"
#include "planner/inputs/host_list.hpp"
#include "planner/pictures/render/render.hpp"
#include "planner/pictures/reports.hpp"
#include "planner/predict/movement.hpp"
#include "planner/verify/verify.hpp"

namespace treefold::command {
namespace {

using planner::Bytes;
using planner::Collective;
using planner::InputError;
using planner::PlanRule;
using planner::Rank;
using planner::Seconds;

struct PlanOptions {
  TargetOptions target;
  std::string collective;
  std::optional<Bytes> size;
  Rank root = 0;
  bool non_commutative = false;
  planner::Constraints constraints{.budget = planner::Budget::Offline};
  std::string workload;
  std::vector<advice::WhatIf> what_ifs;
  std::string output;
  std::string saved_profile;
};

constexpr Rank kMostRanksSaved = Rank{1} << 21;

// The one that is named, or those that the workload calls on all of its ranks, or the usual two.
std::set<Collective> collectives_to_plan(const PlanOptions& options, const advice::Demands& demands) {
  if (const auto named = planner::collective_named(options.collective)) return {*named};
  if (demands.empty()) return {Collective::Reduce, Collective::Allreduce};
  std::set<Collective> called;
  const Rank all = job_size(demands);
  for (const advice::Demand& demand : demands) {
    if (demand.ranks == all) called.insert(demand.collective);
  }
  return called;
}

// One rule for each collective and size, without its plan. Each serves the sizes nearest its own.
std::vector<PlanRule> rules_to_plan(const PlanOptions& options, Rank ranks,
                                    const std::set<Collective>& collectives) {
  constexpr Bytes kSmallest = 8;
  constexpr Bytes kLargest = Bytes{16} << 20;
  const bool one_size = options.size || options.target.t_c;
  std::vector<PlanRule> rules;
  for (const Collective collective : collectives) {
    PlanRule rule{.collective = collective,
                  .ranks = ranks,
                  .predefined_only = !options.target.t_c && !options.non_commutative &&
                                     options.constraints.algorithm.empty(),
                  .planned_bytes = options.size.value_or(kSmallest),
                  .planned_t_c = options.target.t_m ? std::nullopt : options.target.t_c,
                  .planned_in_order = options.non_commutative};
    if (!is_reduction(collective)) rule.planned_t_c.reset();
    for (; !one_size && has_data(collective) && rule.planned_bytes < kLargest; rule.planned_bytes *= 8) {
      rules.push_back(rule);
      rules.back().max_bytes = 3 * rule.planned_bytes;
      rule.min_bytes = rules.back().max_bytes + 1;
    }
    rules.push_back(rule);
  }
  return rules;
}

// Chooses the rule's plan, and returns its row of the table.
std::vector<std::string> plan_rule(PlanRule& rule, const planner::Machine& machine,
                                   const planner::Problem& problem, const planner::Constraints& constraints) {
  planner::TimedPlan best = choose(machine, problem, constraints);
  if (constraints.segment > 0 && advice::fits_a_timeline(best.plan, problem))
    best.time = predict(machine, best.plan, problem);
  if (!constraints.algorithm.empty() && best.plan.algorithm != constraints.algorithm && rule.ranks > 1) {
    throw InputError(fmt::format(
        "{} has no plan for a {}{} of {} on {}; choose another --collective or --size", constraints.algorithm,
        problem.op.commutative ? "" : "non-commutative ", name_of(rule.collective),
        planner::format_size(problem.bytes()), planner::counted(rule.ranks, "rank")));
  }
  const planner::TimedPlan binomial =
      choose(machine, problem, {.algorithm = "binomial", .budget = constraints.budget});
  const bool compared = binomial.plan.algorithm == "binomial" && best.time > Seconds{};
  std::vector<std::string> row{std::string(name_of(rule.collective)),
                               planner::format_size(problem.bytes()),
                               planner::format_time(best.time),
                               compared ? planner::format_time(binomial.time) : "-",
                               compared ? fmt::format("{:.2f}x", binomial.time / best.time) : "-",
                               planner::format_time(lower_bound(machine, problem)),
                               describe(best.plan)};
  rule.predicted = best.time;
  rule.plan = std::move(best.plan);
  return row;
}

std::vector<std::string> movement_row(const planner::Plan& plan, const planner::Problem& problem) {
  const planner::Movement movement = movement_of(plan, problem);
  const planner::Movement least = least_movement(problem, plan.ranks);
  const auto in_messages = [&](double bytes) {
    return fmt::format("{:.2f} N", bytes / static_cast<double>(problem.bytes()));
  };
  return {std::string(name_of(problem.collective)),
          planner::format_size(problem.bytes()),
          in_messages(movement.copied),
          in_messages(movement.written),
          in_messages(least.written),
          std::to_string(movement.transfers_in_a_row),
          std::to_string(least.transfers_in_a_row)};
}

void choose_plans(const PlanOptions& options, const Target& target, std::vector<PlanRule>& rules) {
  const planner::Machine machine = target.machine();
  pictures::Table table{
      {"collective", ">size", ">predicted", ">binomial", ">speed-up", ">lower bound", "plan"}};
  pictures::Table movement{
      {"collective", ">size N", ">copied", ">moved", ">lower bound", ">dependent transfers", ">lower bound"}};
  for (PlanRule& rule : rules) {
    planner::Problem problem = advice::problem_for(rule, target.costs);
    if (has_root(rule.collective)) problem.root = options.root;
    table.rows.push_back(plan_rule(rule, machine, problem, options.constraints));
    if (!options.target.topology.empty() && advice::fits_a_timeline(rule.plan.value(), problem))
      movement.rows.push_back(movement_row(rule.plan.value(), problem));
  }
  fmt::print("{}", to_terminal(table));
  if (!movement.rows.empty())
    fmt::print("\nCounted for the mean rank; what it moves is what it copies or combines:\n{}",
               to_terminal(movement));
}

advice::Demands one_call_each(const std::vector<PlanRule>& rules) {
  advice::Demands demands;
  for (const PlanRule& rule : rules) {
    demands.push_back({.collective = rule.collective,
                       .ranks = rule.ranks,
                       .bytes = rule.planned_bytes,
                       .op = rule.planned_t_c                ? "--tc"
                             : is_reduction(rule.collective) ? "MPI_SUM"
                                                             : "none"});
    if (rule.planned_t_c) demands.back().cost = {.per_call = *rule.planned_t_c};
  }
  return demands;
}

void check_plan_outputs(const PlanOptions& options) {
  picture_named(options.output);
  std::vector<std::string> inputs = options.target.files();
  inputs.push_back(options.workload);
  for (const std::string& input : inputs) {
    for (const std::string& output : {options.output, options.saved_profile}) {
      if (!output.empty()) planner::check_output(output, input);
    }
  }
  if (planner::is_same_file(options.output, options.saved_profile))
    throw InputError(options.output + " is given for two different files");
}

void draw_plans(const planner::PlanSet& plans, const std::string& path, PictureFormat format) {
  std::vector<std::size_t> rules(format == PictureFormat::Html ? plans.rules.size() : 1);
  std::iota(rules.begin(), rules.end(), 0);
  const pictures::Report report =
      pictures::plans_report(plans, rules, std::filesystem::path(path).stem().native());
  planner::write_text(path, rendered(report, format, pictures::TreeDetail::Screenful));
}

void make_plans(const PlanOptions& options) {
  check_plan_outputs(options);
  const runtime::Workload workload =
      options.workload.empty() ? runtime::Workload{} : read_workload(options.workload);
  const advice::Demands recorded = demands_of(workload);
  const Target target =
      options.target.read(recorded.empty() ? std::nullopt : std::optional(job_size(recorded)));
  if (options.root >= target.ranks)
    throw InputError(fmt::format("--root: there is no rank {} among {}", options.root,
                                 planner::counted(target.ranks, "rank")));
  if (!options.output.empty() && target.ranks > kMostRanksSaved)
    throw InputError(fmt::format("--output: the limit for a saved plan is {} ranks", kMostRanksSaved));
  const auto* const profile = std::get_if<planner::Profile>(&target.costs);
  const bool asks_what_if = !recorded.empty() || !options.what_ifs.empty();
  if (profile == nullptr && (asks_what_if || !options.saved_profile.empty()))
    throw InputError(
        "--workload, --what-if and --save-profile need hosts: give --profile, --network or --hosts");

  planner::PlanSet plans{rules_to_plan(options, target.ranks, collectives_to_plan(options, recorded)),
                         operator_costs(workload), target.costs, target.runs};
  std::string answers;
  if (asks_what_if) {
    const advice::Cluster cluster{*profile, target.placements};
    answers = what_if_text(cluster, recorded.empty() ? one_call_each(plans.rules) : recorded,
                           options.what_ifs.empty() ? usual_what_ifs(cluster) : options.what_ifs,
                           !recorded.empty());
  }
  if (!options.saved_profile.empty()) planner::write_text(options.saved_profile, to_text(*profile));
  fmt::print("{}\n{}", target.description(), answers);
  if (asks_what_if && options.output.empty()) return;
  if (asks_what_if) fmt::print("\n");
  choose_plans(options, target, plans.rules);
  if (options.output.empty()) return;
  if (const auto format = picture_named(options.output)) return draw_plans(plans, options.output, *format);
  const std::string text = to_text(plans);
  if (text.size() > planner::kMaxFileSize)
    throw InputError(
        fmt::format("the plans are over the limit of {} MiB; give one --size", planner::kMaxFileSize >> 20));
  planner::parse_plans(text, options.output);  // save only what is proved and will load
  planner::write_text(options.output, text);
}

}  // namespace

void add_plan(Command treefold) {
  const auto options = std::make_shared<PlanOptions>();
  Command plan = treefold.subcommand(
      "plan", "Choose reductions offline, or ask what another machine would do",
      "treefold plan --ranks 64 --tc 2us --tm 5us\n"
      "treefold plan --topology 'package:2 numa:4 l3:2 core:8'\n"
      "treefold plan --profile cluster.json --ranks 256 -o plan.json\n"
      "treefold plan --network topology.conf --latency 1us --bandwidth 100Gb/s --hosts 'n[01-16]:32'\n"
      "treefold plan --profile cluster.json --workload app.json --what-if hosts=2x");
  options->target.add_to(plan);
  plan.file("--workload", options->workload, "Predict the calls that TREEFOLD_RECORD saved");
  plan.repeated(
      "--what-if", "CHANGE",
      "Predict them after a change: hosts=2x, latency=0.5x, bandwidth=2x or without=HOST; + joins two",
      [options](const std::string& text) { options->what_ifs.emplace_back(text); });
  plan.choice("--collective", options->collective,
              {planner::kCollectiveNames.begin(), planner::kCollectiveNames.end()},
              "Plan just one of these, not the first two");
  plan.size("--size", options->size,
            "Each rank's input (default: a range from 8 B to 16 MiB; with --tc, 8 B)");
  plan.integer("--root", options->root, 0, planner::kMaxRanks - 1, "The root of a reduce (default: 0)");
  plan.flag("--non-commutative", options->non_commutative, "Combine in rank order");
  const std::vector<std::string_view> families = planner::algorithm_names();
  plan.choice("--algorithm", options->constraints.algorithm, {families.begin(), families.end()},
              "Use this family");
  plan.size("--segment", options->constraints.segment, "Cut messages into segments of this size");
  plan.picture("-o,--output", options->output,
               "Save the plans, for `treefold run`, `treefold show` or TREEFOLD_PLAN; a name in .html or "
               ".dot draws them");
  plan.output("--save-profile", options->saved_profile, "Save the costs as a profile, as for --network");
  plan.limits(fmt::format("{} ranks, or {} with --output; {} hosts in a list; files of {} MiB.",
                          advice::kMostRanksPlanned, kMostRanksSaved, inputs::kMaxHosts,
                          planner::kMaxFileSize >> 20));
  plan.runs([options] { make_plans(*options); });
}

}  // namespace treefold::command
