#pragma once

#include <optional>
#include <string>
#include <vector>

#include "bench/compare/options.hpp"

namespace treefold::bench {

struct Row {
  planner::Bytes bytes = 0;
  std::optional<runtime::Timing> treefold;
  std::optional<runtime::Timing> stock;
  long long planned = 0;  // of Treefold's calls, by its own count
  long long forwarded = 0;
  [[nodiscard]] std::optional<double> speedup() const;
};

// The rows of one collective, timed one way.
struct Series {
  Subject subject;
  runtime::Pacing pacing = runtime::Pacing::PerCall;
  bool fresh_input = false;
  std::vector<Row> rows;
};

struct Rig {
  std::string mpi;
  planner::Rank ranks = 1;
  bool crowded = false;
};

// Prints to standard output, row by row where the format allows.
class Printer {
 public:
  Printer(const Options& options, Rig rig);
  void begin_series(const Series& series) const;
  void add_row(const Series& series, const Row& row) const;
  void end_series(const Series& series) const;
  void finish(const std::vector<Series>& all) const;

 private:
  const Options& options_;
  Rig rig_;
};

}  // namespace treefold::bench
