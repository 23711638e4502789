#pragma once

#include <optional>
#include <string>
#include <vector>

#include "planner/base/types.hpp"

// What one run of a program leaves in TREEFOLD_REPORT_DIR. All times are those of the reporting rank.
namespace treefold::planner {

struct Saving {
  Seconds time{};         // against stock MPI; negative if time was lost
  Seconds uncertainty{};  // the half-width of a 95% interval

  bool operator==(const Saving&) const = default;
};

struct ReportedCalls {
  Collective collective = Collective::Allreduce;
  bool blocking = true;
  std::int64_t calls = 0;
  std::int64_t planned = 0;  // the others went to stock MPI
  Seconds time{};
  std::optional<Saving> saved;  // by all these calls, before the cost of learning and watching

  bool operator==(const ReportedCalls&) const = default;
};

struct JobReport {
  std::string program;
  std::string user;
  std::string job;
  std::string step;
  std::string partition;
  std::chrono::sys_seconds start;
  Rank ranks = 1;
  int cores_per_rank = 1;
  int hosts = 1;
  std::string mpi_library;
  Seconds run_time{};
  Seconds learning{};
  Seconds watching{};                      // what the estimates cost
  std::vector<ReportedCalls> collectives;  // at most one for each collective and mode
  std::string left_to_stock;               // why the preload stayed out, if it did

  bool operator==(const JobReport&) const = default;
};

constexpr int kMostCoresPerRank = 1 << 16;

// An estimate that is not finite is left out.
std::string to_text(const JobReport& report);

// Throws InputError.
JobReport parse_job_report(std::string_view text, std::string_view source);

}  // namespace treefold::planner
