#include "planner/formats/job_report.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "planner/formats/json_reader.hpp"
#include "planner/formats/json_writer.hpp"
#include "planner/formats/text.hpp"

namespace treefold::planner {
namespace {

constexpr int kReportVersion = 2;  // which adds left_to_stock
constexpr std::size_t kLongestReportedName = 255;
constexpr double kLargestSaving = 1e9;
constexpr std::int64_t kMostReportedCalls = std::int64_t{1} << 53;
constexpr std::int64_t kLatestStart = std::int64_t{1} << 37;

// Plain numbers, since sites feed these files to their own tools.
double json_seconds(Seconds time) { return std::round(time.count() * 1e9) / 1e9; }
double json_duration(Seconds time) { return json_seconds(std::max(Seconds{}, time)); }

// A process may be given any bytes for a name, and JSON holds only UTF-8.
Json json_name(std::string_view name) {
  return unless(name.empty(), printable(name.substr(0, kLongestReportedName)));
}

Json json_reported_calls(const ReportedCalls& calls) {
  const Saving saved = calls.saved.value_or(Saving{});
  const bool estimated = calls.saved && std::abs(saved.time.count()) <= kLargestSaving &&
                         std::abs(saved.uncertainty.count()) <= kLargestSaving;
  return {{"collective", name_of(calls.collective)},
          {"blocking", calls.blocking},
          {"calls", calls.calls},
          {"planned", calls.planned},
          {"time", json_duration(calls.time)},
          {"saved", unless(!estimated, json_seconds(saved.time))},
          {"uncertainty", unless(!estimated, json_duration(saved.uncertainty))}};
}

ReportedCalls read_reported_calls(const JsonValue& value) {
  value.expect_keys({"collective", "blocking", "calls", "planned", "time", "saved", "uncertainty"});
  ReportedCalls calls{.collective = value.at("collective").collective(),
                      .blocking = value.at("blocking").boolean(),
                      .calls = value.at("calls").integer(0, kMostReportedCalls),
                      .time = value.at("time").time()};
  calls.planned = value.at("planned").integer(0, calls.calls);
  if (value.find("saved") || value.find("uncertainty")) {
    calls.saved = Saving{Seconds(value.at("saved").number(-kLargestSaving, kLargestSaving)),
                         value.at("uncertainty").time()};
  }
  return calls;
}

}  // namespace

std::string to_text(const JobReport& report) {
  return laid_out({{"format", "treefold-report"},
                   {"version", report.left_to_stock.empty() ? 1 : 2},
                   {"program", json_name(report.program)},
                   {"user", json_name(report.user)},
                   {"job", json_name(report.job)},
                   {"step", json_name(report.step)},
                   {"partition", json_name(report.partition)},
                   {"start", report.start.time_since_epoch().count()},
                   {"ranks", report.ranks},
                   {"cores_per_rank", report.cores_per_rank},
                   {"hosts", report.hosts},
                   {"mpi_library", json_name(report.mpi_library)},
                   {"run_time", json_duration(report.run_time)},
                   {"learning", json_duration(report.learning)},
                   {"watching", json_duration(report.watching)},
                   {"left_to_stock", json_name(report.left_to_stock)},
                   {"collectives", json_array(report.collectives, json_reported_calls)}}) +
         '\n';
}

JobReport parse_job_report(std::string_view text, std::string_view source) {
  const JsonDocument document(text, source);
  const JsonValue root = document.root();
  root.expect_format("report", kReportVersion);
  root.expect_keys({"format", "version", "program", "user", "job", "step", "partition", "start", "ranks",
                    "cores_per_rank", "hosts", "mpi_library", "run_time", "learning", "watching",
                    "left_to_stock", "collectives"});
  const auto name = [&](std::string_view key) {
    const std::optional<JsonValue> value = root.find(key);
    return value ? value->string() : std::string();
  };
  const auto count = [&](std::string_view key, int most) {
    return static_cast<int>(root.at(key).integer(1, most));
  };
  JobReport report{
      .program = name("program"),
      .user = name("user"),
      .job = name("job"),
      .step = name("step"),
      .partition = name("partition"),
      .start = std::chrono::sys_seconds(std::chrono::seconds(root.at("start").integer(0, kLatestStart))),
      .ranks = count("ranks", std::numeric_limits<Rank>::max()),
      .cores_per_rank = count("cores_per_rank", kMostCoresPerRank),
      .hosts = count("hosts", std::numeric_limits<int>::max()),
      .mpi_library = name("mpi_library"),
      .run_time = root.at("run_time").time(),
      .learning = root.at("learning").time(),
      .watching = root.at("watching").time(),
      .left_to_stock = name("left_to_stock")};
  for (const JsonValue& value : root.at("collectives").items()) {
    const ReportedCalls calls = read_reported_calls(value);
    const auto same_kind = [&](const ReportedCalls& other) {
      return other.collective == calls.collective && other.blocking == calls.blocking;
    };
    if (std::ranges::any_of(report.collectives, same_kind)) value.fail("these calls are listed twice");
    report.collectives.push_back(calls);
  }
  return report;
}

}  // namespace treefold::planner
