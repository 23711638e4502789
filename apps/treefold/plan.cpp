#include <fmt/format.h>

#include "apps/treefold/subcommands.hpp"
#include "planner/choose/choose.hpp"
#include "planner/formats/describe.hpp"
#include "planner/formats/files.hpp"
#include "planner/pictures/premises.hpp"
#include "planner/pictures/render/render.hpp"
#include "planner/predict/movement.hpp"
#include "planner/verify/verify.hpp"
#include "runtime/measure/binding.hpp"

namespace treefold::command {
namespace {

using planner::Bytes;
using planner::Collective;
using planner::InputError;
using planner::PlanRule;
using planner::Rank;
using planner::Seconds;

struct PlanOptions {
  std::string profile;
  std::string topology;
  std::optional<Rank> ranks;
  std::optional<Seconds> t_c;
  std::optional<Seconds> t_m;
  std::string collective;
  std::optional<Bytes> size;
  Rank root = 0;
  bool non_commutative = false;
  planner::Constraints constraints{.budget = planner::Budget::Offline};
  std::string output;
};

planner::PlanningCosts planning_costs(const PlanOptions& options) {
  if (!options.profile.empty())
    return planner::parse_profile(planner::read_text(options.profile), options.profile);
  if (!options.ranks)
    throw InputError("give --profile FILE, --topology HOST, or --ranks N --tc TIME --tm TIME");
  if (options.t_c && options.t_m) return planner::UniformCosts{*options.t_c, *options.t_m};
  return {};
}

Rank usual_ranks(const planner::Profile& profile) {
  return profile.measured_ranks > 0 ? profile.measured_ranks : static_cast<Rank>(profile.hosts.size());
}

// One rule for each collective and size, without its plan. Each serves the sizes nearest its own.
std::vector<PlanRule> rules_to_plan(const PlanOptions& options, Rank ranks) {
  constexpr Bytes kSmallest = 8;
  constexpr Bytes kLargest = Bytes{16} << 20;
  const bool one_size = options.size || options.t_c;
  std::vector<PlanRule> rules;
  const std::vector<Collective> usual{Collective::Reduce, Collective::Allreduce};
  const std::optional<Collective> named = planner::collective_named(options.collective);
  for (const Collective collective : named ? std::vector{*named} : usual) {
    PlanRule rule{
        .collective = collective,
        .ranks = ranks,
        .predefined_only = !options.t_c && !options.non_commutative && options.constraints.algorithm.empty(),
        .planned_bytes = options.size.value_or(kSmallest),
        .planned_t_c = options.t_m ? std::nullopt : options.t_c,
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
  if (constraints.segment > 0 && pictures::fits_a_timeline(best.plan, problem))
    best.time = predict(machine, best.plan, problem);
  if (!constraints.algorithm.empty() && best.plan.algorithm != constraints.algorithm && rule.ranks > 1) {
    throw InputError(fmt::format(
        "{} has no plan for a {}{} of {} on {}; choose another --collective or --size", constraints.algorithm,
        problem.op.commutative ? "" : "non-commutative ", name_of(rule.collective),
        planner::format_size(problem.bytes()), pictures::counted(rule.ranks, "rank")));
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

// A rank on each core, host after host: those of the profile, or else as many as the ranks need.
std::vector<planner::Placement> placements_on_cores(const PlanOptions& options,
                                                    const planner::Profile* profile) {
  const std::vector<runtime::Binding> cores = runtime::bindings_of_cores(options.topology);
  const std::size_t hosts = profile != nullptr ? profile->hosts.size() : 1;
  const std::size_t ranks = options.ranks ? *options.ranks : hosts * cores.size();
  if (profile != nullptr && ranks > hosts * cores.size()) {
    throw InputError(fmt::format("--ranks: the profile's {} of {} have no room for {}",
                                 pictures::counted(hosts, "host"), pictures::counted(cores.size(), "core"),
                                 ranks));
  }
  std::vector<planner::Placement> placements;
  for (std::size_t rank = 0; rank < ranks; ++rank) {
    const std::size_t host = rank / cores.size();
    const auto [package, numa, cache] = cores[rank % cores.size()];
    placements.push_back(
        {profile != nullptr ? profile->hosts[host].name : fmt::format("host{}", host), package, numa, cache});
  }
  return placements;
}

// Also sets the costs that the plans will be saved with.
planner::Machine machine_to_plan_for(const PlanOptions& options, planner::PlanningCosts& costs) {
  if (options.topology.empty() || !options.profile.empty()) costs = planning_costs(options);
  const auto* const profile = std::get_if<planner::Profile>(&costs);
  if (options.topology.empty())
    return pictures::machine_for(costs, options.ranks ? *options.ranks : usual_ranks(*profile));
  const std::vector<planner::Placement> placements = placements_on_cores(options, profile);
  if (profile != nullptr) return {*profile, placements};
  costs = planner::builtin_profile(placements);
  return planner::Machine::unmeasured(placements);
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

void make_plans(const PlanOptions& options) {
  if (!options.output.empty()) planner::check_output(options.output, options.profile);
  planner::PlanSet plans;
  const planner::Machine machine = machine_to_plan_for(options, plans.costs);
  const Rank ranks = machine.ranks();
  if (options.root >= ranks) {
    throw InputError(
        fmt::format("--root: there is no rank {} among {}", options.root, pictures::counted(ranks, "rank")));
  }
  plans.rules = rules_to_plan(options, ranks);
  pictures::Table table{
      {"collective", ">size", ">predicted", ">binomial", ">speed-up", ">lower bound", "plan"}};
  pictures::Table movement{
      {"collective", ">size N", ">copied", ">moved", ">lower bound", ">dependent transfers", ">lower bound"}};
  for (PlanRule& rule : plans.rules) {
    planner::Problem problem = pictures::problem_for(rule, plans.costs);
    if (has_root(rule.collective)) problem.root = options.root;
    table.rows.push_back(plan_rule(rule, machine, problem, options.constraints));
    if (!options.topology.empty() && pictures::fits_a_timeline(rule.plan.value(), problem))
      movement.rows.push_back(movement_row(rule.plan.value(), problem));
  }
  fmt::print("{}, {}\n{}", pictures::counted(ranks, "rank"),
             options.profile.empty() && !options.topology.empty()
                 ? "built-in costs on " + pictures::counted(machine.hosts(), "host")
                 : pictures::describe(plans.costs),
             to_terminal(table));
  if (!movement.rows.empty())
    fmt::print("\nCounted for the mean rank; what it moves is what it copies or combines:\n{}",
               to_terminal(movement));
  if (options.output.empty()) return;
  const std::string text = to_text(plans);
  planner::parse_plans(text, options.output);  // save only what is proved and will load
  planner::write_text(options.output, text);
}

}  // namespace

void add_plan(Command treefold) {
  const auto options = std::make_shared<PlanOptions>();
  Command plan =
      treefold.subcommand("plan", "Choose reductions offline, from a profile or from typed costs",
                          "treefold plan --ranks 64 --tc 2us --tm 5us\n"
                          "treefold plan --topology 'package:2 numa:4 l3:2 core:8'\n"
                          "treefold plan --profile cluster.json --ranks 256 -o plan.json\n"
                          "treefold plan --profile cluster.json --collective reduce --size 4K --tc 50us");
  const Option profile = plan.file("--profile", options->profile, "What `treefold measure` saved");
  const Option topology =
      plan.option("--topology", "HOST",
                  "Put a rank on each core of hosts like this: an hwloc synthetic string or XML file",
                  [options](const std::string& text) { options->topology = text; });
  plan.integer("-n,--ranks", options->ranks, 1, planner::kMaxRanks,
               "Ranks, dealt to the hosts in blocks (default: as many as measured the profile)");
  const Option t_c =
      plan.time("--tc", options->t_c, "One combine of two indivisible tokens (default: a sum of doubles)");
  plan.time("--tm", options->t_m, "One message of any size, in place of a profile")
      .needs(t_c)
      .excludes(profile)
      .excludes(topology);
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
  plan.file("-o,--output", options->output,
            "Save the plans, for `treefold run`, `treefold show` or TREEFOLD_PLAN");
  plan.runs([options] { make_plans(*options); });
}

}  // namespace treefold::command
