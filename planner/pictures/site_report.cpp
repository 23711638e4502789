#include <fmt/format.h>

#include <array>
#include <cmath>

#include "planner/pictures/reports.hpp"

namespace treefold::pictures {
namespace {

using advice::ProgramSummary;
using advice::Usage;
using NamedProgram = std::pair<const std::string, ProgramSummary>;

std::string format_core_hours(double amount) {
  return (amount < 0 ? "-" : "") + planner::format_ratio(std::abs(amount));
}

std::string format_gain(const advice::Gain& gain) {
  return fmt::format("{}{} \u00b1 {}", gain.value > 0 ? "+" : "", format_core_hours(gain.value),
                     format_core_hours(gain.uncertainty()));
}

std::string format_share(double part, double whole) {
  return whole > 0 ? fmt::format("{:.1f}%", 100 * part / whole) : "-";
}

std::string format_day(std::chrono::sys_seconds time) {
  const std::chrono::year_month_day day(floor<std::chrono::days>(time));
  return fmt::format("{}-{:02}-{:02}", static_cast<int>(day.year()), static_cast<unsigned>(day.month()),
                     static_cast<unsigned>(day.day()));
}

std::string shown_name(const NamedProgram* program) {
  return program->first.empty() ? "(no name)" : program->first;
}

bool has_estimate(const Usage& usage) {
  return usage.verdict() != Usage::Verdict::NothingPlanned &&
         usage.verdict() != Usage::Verdict::TooFewEstimates;
}

void add_outcome(std::vector<std::string>& row, const Usage& usage, double core_hours) {
  constexpr std::array kVerdicts{"nothing planned", "too few estimates", "too noisy to tell", "gains",
                                 "loses"};
  const Usage::Verdict verdict = usage.verdict();
  row.push_back(format_share(usage.estimated, usage.planned));
  row.push_back(has_estimate(usage) ? format_gain(usage.gain) : "-");
  row.emplace_back(kVerdicts[static_cast<std::size_t>(verdict)]);
  if (verdict == Usage::Verdict::Gains || verdict == Usage::Verdict::Loses)
    row.back() += ' ' + format_share(std::abs(usage.gain.value), core_hours);
}

std::vector<std::string> program_row(const std::string& name, const ProgramSummary& program) {
  std::vector<std::string> row{
      name, std::to_string(program.jobs.size()), format_core_hours(program.core_hours),
      format_core_hours(program.in_reductions), format_share(program.in_reductions, program.core_hours)};
  add_outcome(row, program.all, program.core_hours);
  return row;
}

Section programs_section(const advice::SiteSummary& summary, std::span<const NamedProgram* const> listed) {
  Table table{
      {"program", ">jobs", ">core-hours", ">in reductions", ">share", ">estimated", ">gain", "verdict"}};
  Bars time{"Core-hours in reductions"};
  Bars gains{"Core-hours gained or lost, with 95% intervals"};
  for (const NamedProgram* entry : listed) {
    const ProgramSummary& program = entry->second;
    const auto& row = table.rows.emplace_back(program_row(shown_name(entry), program));
    if (time.bars.size() > kMostRowsListed) continue;
    time.bars.push_back({row.front(), program.in_reductions, 0, format_core_hours(program.in_reductions)});
    const advice::Gain gain = has_estimate(program.all) ? program.all.gain : advice::Gain{};
    gains.bars.push_back({row.front(), gain.value, gain.uncertainty(), row.back()});
  }
  if (const std::size_t more = summary.programs.size() - listed.size())
    table.rows.push_back({fmt::format("({} more)", more)});
  if (summary.programs.size() > 1) table.rows.push_back(program_row("(all)", summary.whole));
  return {"Programs",
          {std::move(table),
           "A gain is in core-hours against stock MPI, with its 95% interval, after the cost of learning and "
           "watching.",
           "\"estimated\" is the share of the time in planned calls that the gain covers.", std::move(time),
           std::move(gains)}};
}

// Of all programs, since one that the table leaves out may still lose.
Section switch_off_section(const advice::SiteSummary& summary, TreeDetail detail) {
  std::vector<advice::SwitchOff> advice;
  for (const auto& [name, program] : summary.programs) {
    if (auto line = what_to_switch_off(name, program)) advice.push_back(std::move(*line));
  }
  std::ranges::stable_sort(advice, {}, [](const advice::SwitchOff& line) { return line.avoided.value; });
  Table lines{{"# Add these lines to the end of the site file."}};
  for (const auto& [line, avoided] : advice)
    lines.rows.push_back({fmt::format("{}  # now {} core-hours", line, format_gain(avoided))});
  shorten(lines, detail);
  if (lines.rows.size() < advice.size()) lines.rows.back()[0].insert(0, "# --all lists the smaller losses ");
  return {"What to switch off", {advice.empty() ? Block("Nothing clearly loses.") : Block(std::move(lines))}};
}

Section left_to_stock_section(const advice::SiteSummary& summary, TreeDetail detail) {
  Table table{{">runs", "reason"}};
  for (const auto& [reason, runs] : summary.left_to_stock)
    table.rows.push_back({std::to_string(runs), planner::printable(reason)});
  shorten(table, detail);
  return {"Runs that were left to stock MPI", {std::move(table)}};
}

Section collectives_section(std::span<const NamedProgram* const> listed) {
  Table table{{"program", "collective", ">core-hours", ">estimated", ">gain", "verdict"}};
  for (const NamedProgram* entry : listed) {
    for (const auto& [form, usage] : entry->second.forms) {
      table.rows.push_back({shown_name(entry), form.name(), format_core_hours(usage.in_calls)});
      add_outcome(table.rows.back(), usage, entry->second.core_hours);
    }
  }
  return {"Collectives, before the cost of learning and watching", {std::move(table)}, true};
}

}  // namespace

Report site_report(const advice::SiteSummary& summary, TreeDetail detail, bool by_collective) {
  std::vector<const NamedProgram*> listed;
  for (const NamedProgram& entry : summary.programs) listed.push_back(&entry);
  std::ranges::stable_sort(listed, std::greater(),
                           [](const NamedProgram* entry) { return entry->second.core_hours; });
  if (detail == TreeDetail::Screenful && listed.size() > kMostRowsListed + 1) listed.resize(kMostRowsListed);
  Report report{fmt::format("{}, of runs that started from {} to {}", counted(summary.reports, "report"),
                            format_day(summary.first_start), format_day(summary.last_start)),
                {programs_section(summary, listed), switch_off_section(summary, detail)}};
  if (!summary.left_to_stock.empty()) report.sections.push_back(left_to_stock_section(summary, detail));
  if (by_collective) report.sections.push_back(collectives_section(listed));
  return report;
}

}  // namespace treefold::pictures
