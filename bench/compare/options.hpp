#pragma once

#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "runtime/tune/race.hpp"

namespace treefold::bench {

enum class Format : std::uint8_t { Table, Csv, Json };

// A non-blocking call is waited for at once.
struct Subject {
  planner::Collective collective = planner::Collective::Allreduce;
  bool non_blocking = false;
  [[nodiscard]] std::string name() const {
    return std::string(non_blocking ? "i" : "").append(name_of(collective));
  }
};

struct Options {
  std::vector<Subject> subjects;
  std::vector<planner::Bytes> sizes;  // ascending
  bool odd = false;
  std::vector<runtime::Pacing> pacings;
  std::vector<bool> fresh_inputs;
  std::optional<planner::Rank> root;        // none: rotating
  std::optional<planner::Seconds> op_cost;  // none: MPI_SUM
  bool declare_cost = true;
  bool user_op = false;  // a plain loop over the doubles
  bool run_treefold = true;
  bool run_stock = true;
  bool warm_up = true;
  std::size_t learning_calls = 0;
  planner::Bytes evicted = 0;
  planner::Seconds budget{};
  Format format = Format::Table;
};

// The options, or the status to exit with after help or an error, which it prints if `speak`.
std::variant<Options, int> parse_options(int argc, char** argv, planner::Rank ranks, bool speak);

}  // namespace treefold::bench
