#include <fmt/format.h>

#include <numeric>

#include "apps/treefold/subcommands.hpp"
#include "planner/formats/files.hpp"
#include "planner/formats/json_reader.hpp"
#include "planner/formats/text.hpp"
#include "planner/pictures/render/render.hpp"
#include "planner/pictures/reports.hpp"

namespace treefold::command {
namespace {

namespace fs = std::filesystem;
using planner::InputError;

struct ShowOptions {
  std::string file;
  std::string format;
  std::optional<std::size_t> rule;
  bool all = false;
  std::string output;

  [[nodiscard]] pictures::TreeDetail detail() const {
    return all ? pictures::TreeDetail::All : pictures::TreeDetail::Screenful;
  }
};

std::string output_format(const ShowOptions& options) {
  if (!options.format.empty()) return options.format;
  const fs::path extension = fs::path(options.output).extension();
  if (extension == ".html" || extension == ".htm") return "html";
  if (extension == ".dot" || extension == ".gv") return "dot";
  if (extension.empty() || extension == ".txt") return "text";
  throw InputError(
      fmt::format("cannot tell the format of {}: end it in .html, .dot or .txt, or give --format",
                  planner::printable(options.output)));
}

enum class FileKind : std::uint8_t { Profile, Plan, Schedule };

FileKind kind_of_file(std::string_view text, std::string_view source) {
  const planner::JsonDocument document(text, source);
  return static_cast<FileKind>(
      document.root().at("format").one_of({"treefold-profile", "treefold-plan", "treefold-schedule"}));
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

pictures::Report report_of_file(const ShowOptions& options, bool is_page) {
  const std::string text = planner::read_text(options.file);
  const std::string name = fs::path(options.file).filename();
  const FileKind kind = kind_of_file(text, options.file);
  if (kind == FileKind::Plan) {
    const planner::PlanSet plans = planner::parse_plans(text, options.file);
    return pictures::plans_report(plans, rules_to_explain(plans, options, is_page), name);
  }
  if (options.rule)
    throw InputError(fmt::format("--rule: {} is not a plan file", planner::printable(options.file)));
  return kind == FileKind::Profile
             ? pictures::profile_report(planner::parse_profile(text, options.file), options.detail(), name)
             : pictures::schedule_report(token::parse_schedule(text, options.file), name);
}

void show_file(const ShowOptions& options) {
  const std::string format = output_format(options);
  if (!options.output.empty()) planner::check_output(options.output, options.file);
  const pictures::Report report = report_of_file(options, format == "html");
  const std::string text = format == "html"  ? to_html(report)
                           : format == "dot" ? to_dot(report)
                                             : to_terminal(report, options.detail());
  options.output.empty() ? fmt::print("{}", text) : planner::write_text(options.output, text);
}

}  // namespace

void add_show(Command treefold) {
  const auto options = std::make_shared<ShowOptions>();
  Command show = treefold.subcommand("show", "Draw a profile, a plan or a token schedule",
                                     "treefold show plan.json\n"
                                     "treefold show plan.json -o report.html\n"
                                     "treefold show cluster.json --format dot | dot -Tsvg > cluster.svg");
  show.file("FILE", options->file, "What `measure`, `plan`, `tune` or `schedule --json` wrote").required();
  show.file("-o,--output", options->output,
            "Write here, in the format that the ending names: .html, .dot or .txt");
  show.choice("--format", options->format, {"text", "dot", "html"}, "The format, whatever the ending");
  show.integer("--rule", options->rule, 0, INT32_MAX,
               "The rule of a plan file to explain (default: the first; in HTML, all)");
  show.flag("--all", options->all, "Explain every rule and list every node, however long that gets");
  show.runs([options] { show_file(*options); });
}

}  // namespace treefold::command
