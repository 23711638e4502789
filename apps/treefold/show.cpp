#include <fmt/format.h>

#include <charconv>

#include "apps/treefold/benchmark_file.hpp"
#include "apps/treefold/demands.hpp"
#include "apps/treefold/picture_file.hpp"
#include "apps/treefold/question.hpp"
#include "apps/treefold/subcommands.hpp"
#include "planner/formats/files.hpp"
#include "planner/formats/json_reader.hpp"
#include "planner/formats/lines.hpp"
#include "planner/formats/text.hpp"
#include "planner/inputs/input_file.hpp"
#include "planner/pictures/reports.hpp"

namespace treefold::command {
namespace {

namespace fs = std::filesystem;
using planner::InputError;

struct ShowOptions {
  std::string file;
  std::string later_file;
  QuestionOptions question;
  double tolerance = 0.3;
  bool fails_if_slower = false;
  std::string format;
  std::optional<std::size_t> rule;
  bool all = false;
  std::string output;

  [[nodiscard]] pictures::TreeDetail detail() const {
    return all ? pictures::TreeDetail::All : pictures::TreeDetail::Screenful;
  }
};

PictureFormat output_format(const ShowOptions& options) {
  if (options.format == "html") return PictureFormat::Html;
  if (options.format == "dot") return PictureFormat::Dot;
  const fs::path extension = fs::path(options.output).extension();
  if (options.format == "text" || extension.empty() || extension == ".txt") return PictureFormat::Text;
  if (const auto named = picture_named(options.output)) return *named;
  throw InputError(
      fmt::format("cannot tell the format of {}: end it in .html, .dot or .txt, or give --format",
                  planner::printable(options.output)));
}

enum class FileKind : std::uint8_t { Profile, Plan, Schedule, Workload, Benchmark, JobReport };

FileKind kind_of_file(std::string_view text, std::string_view source) {
  const planner::JsonDocument document(text, source);
  return static_cast<FileKind>(
      document.root().at("format").one_of({"treefold-profile", "treefold-plan", "treefold-schedule",
                                           "treefold-workload", "treefold-bench", "treefold-report"}));
}

// A page folds all rules away but the first; the other formats have room for one.
std::vector<std::size_t> rules_to_explain(const planner::PlanSet& plans, const ShowOptions& options,
                                          bool is_page) {
  if (options.rule) {
    planner::check_rule_number(plans, *options.rule, options.file);
    return {*options.rule};
  }
  std::vector<std::size_t> planned;
  for (std::size_t i = 0; i < plans.rules.size(); ++i) {
    if (plans.rules[i].plan && (planned.empty() || is_page || options.all)) planned.push_back(i);
  }
  return planned;
}

std::string name_of_file(const std::string& path) { return fs::path(path).filename(); }

pictures::Report report_of_file(const ShowOptions& options, bool is_page) {
  const std::string text = inputs::read_input(options.file);
  const std::string name = name_of_file(options.file);
  const FileKind kind = kind_of_file(text, options.file);
  if (options.rule && kind != FileKind::Plan)
    throw InputError(fmt::format("--rule: {} is not a plan file", options.file));
  if (options.question.given() && kind != FileKind::Profile)
    throw InputError(
        fmt::format("--ranks, --tc and --workload are for a profile, and {} is not one", options.file));
  switch (kind) {
    case FileKind::Profile:
      return pictures::profile_report(planner::parse_profile(text, options.file), options.detail(), name,
                                      options.question.read());
    case FileKind::Schedule:
      return pictures::schedule_report(token::parse_schedule(text, options.file), name);
    case FileKind::Workload:
      return pictures::workload_report(demands_of(runtime::parse_workload(text, options.file)),
                                       options.detail(), name);
    case FileKind::Benchmark: return pictures::benchmark_report(parse_benchmark(text, options.file), name);
    case FileKind::JobReport: {
      advice::SiteSummary summary;
      summary.add(planner::parse_job_report(text, options.file));
      return pictures::site_report(summary, options.detail(), true);
    }
    case FileKind::Plan: break;
  }
  const planner::PlanSet plans = planner::parse_plans(text, options.file);
  return pictures::plans_report(plans, rules_to_explain(plans, options, is_page), name, options.detail());
}

void print_report(const pictures::Report& report, const ShowOptions& options, PictureFormat format) {
  const std::string text = rendered(report, format, options.detail());
  options.output.empty() ? fmt::print("{}", text) : planner::write_text(options.output, text);
}

void show_changes(const ShowOptions& options, PictureFormat format) {
  constexpr int kSlowerStatus = 3;
  if (options.question.given() || options.rule || format == PictureFormat::Dot)
    throw InputError(
        "two profiles are compared without --ranks, --tc, --workload or --rule, as text or HTML");
  const auto read = [](const std::string& path) {
    return planner::parse_profile(inputs::read_input(path), path);
  };
  const planner::Profile before = read(options.file);
  const advice::Comparison comparison = advice::compare(before, read(options.later_file), options.tolerance);
  const std::string title =
      fmt::format("From {} to {}", name_of_file(options.file), name_of_file(options.later_file));
  print_report(pictures::comparison_report(comparison, options.tolerance, options.detail(), title), options,
               format);
  if (options.fails_if_slower && comparison.has_slower()) exit_with(kSlowerStatus);
}

void show_file(const ShowOptions& options) {
  const PictureFormat format = output_format(options);
  for (const std::string& input : {options.file, options.later_file, options.question.workload}) {
    if (!options.output.empty()) planner::check_output(options.output, input);
  }
  if (!options.later_file.empty()) return show_changes(options, format);
  print_report(report_of_file(options, format == PictureFormat::Html), options, format);
}

double parse_percentage(std::string_view text) {
  double value = -1;
  const std::string_view unit(std::from_chars(text.begin(), text.end(), value).ptr, text.end());
  if (value >= 0 && value <= 1e6 && planner::without_blanks(unit) == "%") return value / 100;
  throw InputError(planner::in_quotes(text) + " is not a percentage such as 20%");
}

}  // namespace

void add_show(Command treefold) {
  const auto options = std::make_shared<ShowOptions>();
  Command show = treefold.subcommand(
      "show", "Explain a profile, a plan, a workload, a schedule or a benchmark, or compare two profiles",
      "treefold show cluster.json --tc 50us\n"
      "treefold show march.json april.json --fail-if-slower\n"
      "treefold show plan.json -o report.html\n"
      "treefold show cluster.json --format dot | dot -Tsvg > cluster.svg");
  show.file("FILE", options->file,
            "What `measure`, `plan`, `tune`, `schedule --json`, `treefold-bench --format json` or "
            "TREEFOLD_RECORD "
            "wrote")
      .required();
  const Option later = show.file("LATER", options->later_file, "A later profile, to see what has changed");
  show.flag("--fail-if-slower", options->fails_if_slower, "Exit with status 3 if anything got slower")
      .needs(later);
  show.option("--tolerance", "PERCENT", "The least change that counts (default: 30%)",
              [options](const std::string& text) { options->tolerance = parse_percentage(text); })
      .needs(later);
  options->question.add_to(show);
  show.picture("-o,--output", options->output,
               "Write here, in the format that the ending names: .html, .dot or .txt");
  show.choice("--format", options->format, {"text", "dot", "html"}, "The format, whatever the ending");
  show.integer("--rule", options->rule, 0, INT32_MAX,
               "The rule of a plan file to explain (default: the first; in HTML, all)");
  show.flag("--all", options->all, "Explain every rule and list every node, however long that gets");
  show.limits(fmt::format(
      "files of {} MiB; trees for {} ranks; timelines of half a million steps, or {:.0f} with --all.",
      planner::kMaxFileSize >> 20, advice::kMostRanksPlanned, advice::kMostTimelineSteps));
  show.runs([options] { show_file(*options); });
}

}  // namespace treefold::command
