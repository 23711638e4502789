#pragma once

#include <map>
#include <unordered_set>

#include "planner/formats/job_report.hpp"

// What a site's job reports add up to. Amounts are in core-hours.
namespace treefold::advice {

// A sum of estimates whose errors are independent.
struct Gain {
  double value = 0;
  double squared_uncertainty = 0;

  void add(double gain, double uncertainty);
  [[nodiscard]] double uncertainty() const;  // the half-width of a 95% interval
};

struct Usage {
  enum class Verdict : std::uint8_t { NothingPlanned, TooFewEstimates, TooNoisy, Gains, Loses };

  std::int64_t runs_that_planned = 0;
  double in_calls = 0;
  double planned = 0;    // in calls that Treefold ran
  double estimated = 0;  // in those of them that have an estimate
  Gain gain;

  [[nodiscard]] Verdict verdict() const;
};

struct CallForm {
  planner::Collective collective = planner::Collective::Allreduce;
  bool blocking = true;

  auto operator<=>(const CallForm&) const = default;
  [[nodiscard]] std::string name() const;  // as in TREEFOLD_COLLECTIVES
};

struct ProgramSummary {
  std::unordered_set<std::size_t> jobs;  // hashes of their names
  double core_hours = 0;
  double in_reductions = 0;
  Usage all;  // its gain is after the cost of learning and watching
  std::map<CallForm, Usage> forms;

  void add(const planner::JobReport& report);
};

struct SiteSummary {
  std::size_t reports = 0;
  std::chrono::sys_seconds first_start = std::chrono::sys_seconds::max();
  std::chrono::sys_seconds last_start;
  ProgramSummary whole;
  std::map<std::string, ProgramSummary> programs;
  // Runs in which the preload stayed out, by the reason. They count in nothing above but the reports and
  // dates.
  std::map<std::string, std::int64_t> left_to_stock;

  void add(const planner::JobReport& report);
};

struct SwitchOff {
  std::string line;  // for the site file
  Gain avoided;      // negative
};

// If the program, or some of its collectives, clearly lose at least 0.1% of its core-hours.
std::optional<SwitchOff> what_to_switch_off(const std::string& name, const ProgramSummary& program);

}  // namespace treefold::advice
