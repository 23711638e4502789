#include "runtime/tune/tune.hpp"

#include <fmt/format.h>

#include <cmath>

#include "apps/treefold/job.hpp"
#include "apps/treefold/measuring.hpp"
#include "apps/treefold/subcommands.hpp"
#include "planner/formats/describe.hpp"
#include "planner/formats/files.hpp"
#include "planner/formats/text.hpp"
#include "planner/pictures/render/render.hpp"

namespace treefold::command {
namespace {

using planner::format_size;
using planner::format_time;
using planner::Seconds;
using runtime::Verdict;

struct TuneOptions {
  std::string output = "treefold-plan.json";
  std::string workload;
  std::string profile;
  std::string saved_profile;
  std::string open_mpi_rules;
  bool assume_commutative = false;
  Seconds budget{60};
  planner::Bytes max_size = planner::Bytes{16} << 20;
};

std::string read_on_first_rank(const std::string& path) {
  return from_first_rank([&] { return planner::read_text(path); });
}

// Fails before long work if rank 0 cannot write one of the files. An empty path is skipped.
void check_outputs(std::initializer_list<std::string> paths) {
  from_first_rank([&] {
    for (const std::string& path : paths) {
      if (!path.empty()) planner::check_writable(path);
    }
    return std::string();
  });
}

// Each output would replace whatever else has its name.
void check_distinct(const TuneOptions& options) {
  from_first_rank([&] {
    const std::array paths{options.workload, options.profile, options.output, options.saved_profile,
                           options.open_mpi_rules};
    for (const auto* path = paths.begin(); path != paths.end(); ++path) {
      if (std::any_of(paths.begin(), path,
                      [&](const std::string& other) { return planner::is_same_file(*path, other); }))
        throw planner::InputError(
            fmt::format("{} is given for two different files", planner::in_quotes(*path)));
    }
    return std::string();
  });
}

runtime::OpenMpiRace open_mpi_race(const TuneOptions& options) {
  if (options.open_mpi_rules.empty()) return runtime::OpenMpiRace::None;
  MPI_Comm probe = runtime::comm_with_forced({}, planner::Collective::Reduce, MPI_COMM_WORLD);  // fails early
  PMPI_Comm_free(&probe);
  return options.assume_commutative ? runtime::OpenMpiRace::Any : runtime::OpenMpiRace::KeepingOrder;
}

std::string case_name(const runtime::TuningCase& tuned) {
  return fmt::format("{} of {} on {} ranks", name_of(tuned.collective), format_size(tuned.bytes),
                     tuned.ranks);
}

void print_verdicts(const std::vector<Verdict>& verdicts, const TuneOptions& options) {
  if (verdicts.empty()) return;
  pictures::Table table{{"collective", ">ranks", ">size", ">stock", ">tuned", ">speed-up", "plan"}};
  if (!options.open_mpi_rules.empty())
    table.header.insert(table.header.end(), {">by rule", "Open MPI's rule"});
  double logs = 0;
  Seconds before{};
  Seconds after{};
  for (const Verdict& verdict : verdicts) {
    auto& row = table.rows.emplace_back(
        std::vector{std::string(name_of(verdict.tuned.collective)), std::to_string(verdict.tuned.ranks),
                    format_size(verdict.tuned.bytes), format_time(verdict.stock), format_time(verdict.after),
                    fmt::format("{:.2f}x", verdict.stock / verdict.after),
                    verdict.plan ? describe(verdict.plan->plan) : "forward"});
    if (!options.open_mpi_rules.empty()) {
      row.insert(row.end(), {fmt::format("{:.2f}x", verdict.stock / verdict.open_mpi_time),
                             std::string(verdict.open_mpi.name)});
    }
    logs += std::log(verdict.stock / verdict.after);
    before += verdict.stock * verdict.tuned.calls;
    after += verdict.after * verdict.tuned.calls;
  }
  fmt::print("{}\nGeometric mean of the speed-ups: {:.2f}x\n", to_terminal(table),
             std::exp(logs / static_cast<double>(verdicts.size())));
  if (before > Seconds::zero()) {
    fmt::print("The workload's tuned calls: {} with stock MPI, {} tuned\n", format_time(before),
               format_time(after));
  }
}

void print_workload(const runtime::Workload& workload, const planner::PlanSet& plans) {
  runtime::CallSums all;
  for (const auto& [kind, sums] : workload) all += sums;
  if (all.calls == 0) return;
  fmt::print("As recorded: {} took {}, after {} of waiting for late ranks, which no plan saves\n",
             planner::counted(all.calls, "call"), format_time(all.time), format_time(all.late));
  for (const auto& [id, cost] : plans.operators) {
    fmt::print("User operator {} is planned for {} a call and {} a KiB\n", planner::printable(id),
               format_time(cost.per_call), format_time(1024 * cost.per_byte));
  }
}

void save_and_report(const TuneOptions& options, const planner::PlanSet& plans,
                     const runtime::TuningOutcome& outcome) {
  planner::write_text(options.output, to_text(plans));
  if (!options.open_mpi_rules.empty()) {
    planner::write_text(options.open_mpi_rules, open_mpi_rule_file(open_mpi_rules(outcome.verdicts)));
  }
  print_verdicts(outcome.verdicts, options);
  if (!outcome.skipped.empty()) {
    fmt::print("The time was too short for {}, such as {}; these are planned at run time\n",
               planner::counted(outcome.skipped.size(), "case"), case_name(outcome.skipped.front()));
  }
  if (!is_standard_output(options.output)) fmt::print("Run with TREEFOLD_PLAN={}\n", options.output);
  if (options.open_mpi_rules.empty()) return;
  fmt::print("or, without Treefold, with {}\n", runtime::open_mpi_options_for(options.open_mpi_rules));
}

void run_tune(const TuneOptions& options) {
  Seconds end = runtime::clock_now() + options.budget;
  const bool speaks = world_rank() == 0;
  if (world_size() == 1) throw planner::InputError("tuning needs two ranks or more; start it with mpirun");
  if (options.max_size < sizeof(double)) throw planner::InputError("--max-size is below 8 B, one double");
  check_distinct(options);
  check_outputs({options.output, options.saved_profile, options.open_mpi_rules});
  const runtime::OpenMpiRace open_mpi = open_mpi_race(options);
  runtime::Workload workload;
  runtime::Agenda agenda = runtime::general_agenda(world_size(), options.max_size);
  if (!options.workload.empty()) {
    workload = runtime::parse_workload(read_on_first_rank(options.workload), options.workload);
    agenda = workload_agenda(workload, world_size());
  }
  for (const std::string& note : agenda.notes) {
    if (speaks) print_error(note);
  }

  if (agenda.cases.empty() && operator_costs(workload).empty()) {
    throw planner::InputError(
        fmt::format("{} has no reduction that this job can tune", planner::printable(options.workload)));
  }

  const planner::Profile profile =
      options.profile.empty() ? measure_job()
                              : planner::parse_profile(read_on_first_rank(options.profile), options.profile);
  if (speaks && !options.saved_profile.empty()) planner::write_text(options.saved_profile, to_text(profile));
  end = std::max(end, runtime::clock_now() + options.budget / 2);  // however long measuring took
  const auto outcome = tune(agenda.cases, profile, open_mpi, end - runtime::clock_now(), [&](std::size_t i) {
    if (!speaks) return;
    fmt::print(stderr, "[{}/{}, {:.0f} s left] {}\n", i + 1, agenda.cases.size(),
               std::max((end - runtime::clock_now()).count(), 0.0), case_name(agenda.cases[i]));
  });
  if (!speaks) return;
  const planner::PlanSet plans{plan_rules(outcome.verdicts), operator_costs(workload), profile};
  print_workload(workload, plans);
  save_and_report(options, plans, outcome);
}

}  // namespace

void add_tune(Command treefold) {
  auto options = std::make_shared<TuneOptions>();
  Command command = treefold.subcommand("tune", "Time the best plans against stock MPI, and save the winners",
                                        "mpirun treefold tune -o plan.json\n"
                                        "mpirun treefold tune --workload app.json --time 5min -o plan.json\n"
                                        "mpirun treefold tune --ompi-rules rules.txt");
  command.output("-o,--output", options->output,
                 "Save the plans, for TREEFOLD_PLAN (default treefold-plan.json)");
  const Option workload =
      command.file("--workload", options->workload, "Tune the calls that TREEFOLD_RECORD saved");
  command.size("--max-size", options->max_size, "Tune every power of two up to this (default 16MiB)")
      .excludes(workload);
  command.time("--time", options->budget, "How long to take, measuring included (default 60s)");
  const Option profile = command.file("--profile", options->profile, "Use this profile instead of measuring");
  command.output("--save-profile", options->saved_profile, "Save the measured profile too").excludes(profile);
  const Option rules = command.option(
      "--ompi-rules", "FILE", "Also time Open MPI's algorithms, and save a coll_tuned rule file",
      [options](const std::string& path) {
        if (path.empty()) throw planner::InputError("the file name is empty");
        if (path == "-") throw planner::InputError("Open MPI needs the rules in a file; name one");
        options->open_mpi_rules = path;
        runtime::allow_forced_algorithms();
      });
  command
      .flag("--assume-commutative", options->assume_commutative,
            "Allow rules that give wrong results with non-commutative operators")
      .needs(rules);
  command.limits("calls of up to 256 MiB; files of 256 MiB.");
  command.runs_under_mpi([options] { run_tune(*options); });
}

}  // namespace treefold::command
