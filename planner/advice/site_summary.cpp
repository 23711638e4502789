#include "planner/advice/site_summary.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cctype>
#include <cmath>

namespace treefold::advice {
namespace {

// Users choose their programs' names, and the line must neither break the site file nor match everything.
std::string as_program_pattern(std::string name) {
  std::ranges::replace_if(
      name,
      [](unsigned char letter) {
        return std::isalnum(letter) == 0 && std::string_view("._+-@").find(letter) == std::string_view::npos;
      },
      '?');
  return name;
}

}  // namespace

void Gain::add(double gain, double uncertainty) {
  value += gain;
  squared_uncertainty += uncertainty * uncertainty;
}

double Gain::uncertainty() const { return std::sqrt(squared_uncertainty); }

Usage::Verdict Usage::verdict() const {
  if (runs_that_planned == 0) return Verdict::NothingPlanned;
  if (estimated <= planned / 2) return Verdict::TooFewEstimates;
  if (std::abs(gain.value) <= gain.uncertainty()) return Verdict::TooNoisy;
  return gain.value > 0 ? Verdict::Gains : Verdict::Loses;
}

std::string CallForm::name() const { return fmt::format("{}{}", blocking ? "" : "i", name_of(collective)); }

void ProgramSummary::add(const planner::JobReport& report) {
  const auto in_core_hours = [&](planner::Seconds time) {
    return time / std::chrono::hours(1) * report.ranks * report.cores_per_rank;
  };
  jobs.insert(std::hash<std::string>{}(report.job));
  core_hours += in_core_hours(report.run_time);
  std::optional<planner::Saving> net;
  bool has_planned = false;
  for (const planner::ReportedCalls& calls : report.collectives) {
    const double time = in_core_hours(calls.time);
    if (is_reduction(calls.collective)) in_reductions += time;
    Usage& form = forms[{calls.collective, calls.blocking}];
    const double planned = time * calls.planned / std::max<std::int64_t>(calls.calls, 1);
    for (Usage* usage : {&form, &all}) {
      usage->in_calls += time;
      usage->planned += planned;
      if (calls.saved) usage->estimated += planned;
    }
    if (calls.planned == 0) continue;
    has_planned = true;
    ++form.runs_that_planned;
    if (!calls.saved) continue;
    form.gain.add(in_core_hours(calls.saved->time), in_core_hours(calls.saved->uncertainty));
    // The estimates of one run share its noise, so their uncertainties add up in full.
    if (!net) net.emplace();
    net->time += calls.saved->time;
    net->uncertainty += calls.saved->uncertainty;
  }
  if (has_planned) ++all.runs_that_planned;
  // To count the costs of a run whose savings are unknown would make up a loss.
  if (net)
    all.gain.add(in_core_hours(net->time - report.learning - report.watching),
                 in_core_hours(net->uncertainty));
}

void SiteSummary::add(const planner::JobReport& report) {
  ++reports;
  first_start = std::min(first_start, report.start);
  last_start = std::max(last_start, report.start);
  if (!report.left_to_stock.empty()) {
    ++left_to_stock[report.left_to_stock];
    return;
  }
  whole.add(report);
  programs[report.program].add(report);
}

std::optional<SwitchOff> what_to_switch_off(const std::string& name, const ProgramSummary& program) {
  constexpr double kLeastShareWorthALine = 0.001;
  const auto loses = [&](const Usage& usage) {
    return usage.verdict() == Usage::Verdict::Loses &&
           -usage.gain.value >= kLeastShareWorthALine * program.core_hours;
  };
  Gain losses;
  std::vector<std::string> kept;  // only what was planned, so that the line switches nothing on
  for (const auto& [form, usage] : program.forms) {
    if (loses(usage)) {
      losses.add(usage.gain.value, usage.gain.uncertainty());
    } else if (usage.runs_that_planned > 0 && (form.blocking || is_reduction(form.collective))) {
      kept.push_back(form.name());
    }
  }
  const bool rest_loses_too = loses(program.all) && program.all.gain.value <= losses.value;
  if (name.empty() || (losses.value == 0 && !rest_loses_too)) return {};
  const std::string section = fmt::format("[program {}]", as_program_pattern(name));
  if (rest_loses_too || kept.empty()) return SwitchOff{section + " TREEFOLD_DISABLE=1", program.all.gain};
  return SwitchOff{fmt::format("{} TREEFOLD_COLLECTIVES={}", section, fmt::join(kept, ",")), losses};
}

}  // namespace treefold::advice
