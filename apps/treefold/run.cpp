#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>

#include "apps/treefold/job.hpp"
#include "apps/treefold/rule_trial.hpp"
#include "apps/treefold/subcommands.hpp"
#include "planner/advice/premises.hpp"
#include "planner/formats/describe.hpp"
#include "planner/formats/files.hpp"
#include "planner/formats/text.hpp"
#include "planner/pictures/render/render.hpp"
#include "planner/pictures/trace.hpp"
#include "runtime/comm/admission.hpp"

namespace treefold::command {
namespace {

using planner::format_time;
using planner::InputError;
using planner::PlanRule;
using planner::PlanSet;
using planner::printable;
using planner::Seconds;

struct RunOptions {
  std::string file;
  std::optional<std::size_t> rule;
  std::optional<planner::Bytes> size;
  Seconds budget{0.2};
  std::string trace;
};

PlanSet load_on_all_ranks(const RunOptions& options) {
  const std::string accepted = from_first_rank([&] {
    if (!options.trace.empty()) planner::check_output(options.trace, options.file);
    std::string text = planner::read_text(options.file);
    planner::parse_plans(text, options.file);
    return text;
  });
  return planner::parse_accepted_plans(accepted, options.file);
}

std::vector<std::size_t> rules_to_run(const PlanSet& plans, const RunOptions& options) {
  if (options.rule) planner::check_rule_number(plans, *options.rule, options.file);
  std::set<planner::Rank> rank_counts;
  std::vector<std::size_t> fitting;
  for (std::size_t i = 0; i < plans.rules.size(); ++i) {
    const PlanRule& rule = plans.rules[i];
    const bool covers = !options.size || (rule.min_bytes <= *options.size && *options.size <= rule.max_bytes);
    if (options.rule ? i != *options.rule : !covers) continue;
    rank_counts.insert(rule.ranks);
    if (rule.ranks == world_size()) fitting.push_back(i);
  }
  if (!fitting.empty()) return fitting;
  if (rank_counts.empty()) {
    throw InputError(fmt::format("{} has no rule{}", printable(options.file),
                                 options.size ? " for " + planner::format_size(*options.size) : ""));
  }
  throw InputError(fmt::format("{} is for {} ranks, but this job has {}; start it with mpirun -np {}",
                               printable(options.file), fmt::join(rank_counts, " or "), world_size(),
                               *rank_counts.begin()));
}

// Typed costs do not make the doubles that really run one token.
planner::Problem request_to_run(const PlanRule& rule) { return advice::problem_for(rule, {}); }

std::string prediction(const PlanRule& rule, const planner::Problem& problem, const PlanSet& plans) {
  if (rule.predicted) return format_time(*rule.predicted);
  if (!rule.plan || !advice::fits_a_timeline(*rule.plan, problem)) return "-";
  return format_time(
      predict(advice::machine_for(plans.costs, rule.ranks, plans.placement), *rule.plan, problem));
}

std::vector<std::string> result_row(std::size_t number, const PlanRule& rule, const PlanSet& plans,
                                    const RuleTrial::Outcome& outcome) {
  const planner::Problem problem = request_to_run(rule);
  const std::size_t wrong = outcome.planned.wrong.value_or(0);
  return {std::to_string(number),
          std::string(name_of(rule.collective)),
          planner::format_size(problem.bytes()),
          prediction(rule, problem, plans),
          format_time(outcome.planned.median),
          fmt::format("{:.0f}%", 100 * outcome.planned.spread),
          format_time(outcome.stock.median),
          !outcome.planned.wrong ? "unchecked"
          : wrong == 0           ? "correct"
                                 : fmt::format("{} WRONG", wrong),
          rule.plan ? describe(*rule.plan) : "forward to stock MPI"};
}

// Collective.
void write_trace(const std::string& path, RuleTrial& trial, const PlanRule& rule, const PlanSet& plans) {
  const planner::Problem problem = request_to_run(rule);
  from_first_rank([&] {
    if (advice::fits_a_timeline(*rule.plan, problem)) return "";
    throw InputError("--trace: the plan has too many steps at this size; give a smaller --size");
  });
  const std::vector<planner::TimedStep> measured = trial.trace();
  from_first_rank([&] {
    std::vector<std::string> names;
    for (const planner::Placement& placement : runtime::session_of(MPI_COMM_WORLD).placements()) {
      names.push_back(fmt::format("rank {} on {}", names.size(), placement.host));
    }
    const auto predicted =
        timeline(advice::machine_for(plans.costs, rule.ranks, plans.placement), *rule.plan, problem);
    planner::write_text(path, pictures::perfetto_trace(names, predicted, measured));
    return "";
  });
}

void run_plans(const RunOptions& options) {
  const PlanSet plans = load_on_all_ranks(options);
  const std::vector<std::size_t> numbers = rules_to_run(plans, options);
  const auto traced =
      std::ranges::find_if(numbers, [&](std::size_t i) { return plans.rules[i].plan.has_value(); });
  if (!options.trace.empty() && traced == numbers.end())
    throw InputError("--trace: a rule that forwards has no steps");

  const bool crowded =
      !runtime::on_all_ranks(!runtime::session_of(MPI_COMM_WORLD).links().crowded(), MPI_COMM_WORLD);
  const runtime::PrivateComm timing_comm(MPI_COMM_WORLD);
  const runtime::Team team(timing_comm.get(), crowded);
  pictures::Table table{
      {">rule", "collective", ">size", ">predicted", ">measured", ">spread", ">stock MPI", "result", "plan"}};
  bool right = true;
  for (const std::size_t number : numbers) {
    PlanRule rule = plans.rules[number];
    if (options.size && *options.size != rule.planned_bytes) {
      rule.planned_bytes = *options.size;
      rule.predicted.reset();
    }
    RuleTrial trial(team, rule, request_to_run(rule));
    const RuleTrial::Outcome outcome = trial.race(options.budget);
    right = right && outcome.planned.wrong.value_or(0) == 0;
    if (!options.trace.empty() && number == *traced) write_trace(options.trace, trial, rule, plans);
    if (team.rank() == 0) table.rows.push_back(result_row(number, rule, plans, outcome));
  }
  if (team.rank() == 0) {
    fmt::print("{}, predicted from {}\n{}", planner::counted(team.size(), "rank"),
               advice::describe(plans.costs), to_terminal(table));
    if (crowded) fmt::print("Ranks outnumber cores, so the times say little.\n");
    if (!options.trace.empty())
      fmt::print("Traced rule {} into {}, for ui.perfetto.dev.\n", *traced, printable(options.trace));
  }
  if (!right) throw std::runtime_error("a result differs from the serial sum");
}

}  // namespace

void add_run(Command treefold) {
  const auto options = std::make_shared<RunOptions>();
  Command run = treefold.subcommand("run", "Run saved plans, check their results and time them",
                                    "mpirun -np 64 treefold run plan.json\n"
                                    "mpirun -np 64 treefold run plan.json --rule 3 --trace trace.json");
  run.file("FILE", options->file, "What `plan` or `tune` saved").required();
  run.integer("--rule", options->rule, 0, INT32_MAX,
              "Run just this rule (default: all for the job's rank count)");
  run.size("--size", options->size,
           "Run the rules for this size, at this size (default: each at its planned size)");
  run.time("--time", options->budget, "How long to time each rule (default: 0.2s)");
  run.output("--trace", options->trace, "Write the first plan's predicted and measured steps, for Perfetto");
  run.limits(fmt::format("{} doubles a rank; traces of {:.0f} steps; files of {} MiB.", INT32_MAX,
                         advice::kMostTimelineSteps, planner::kMaxFileSize >> 20));
  run.runs_under_mpi([options] { run_plans(*options); });
}

}  // namespace treefold::command
