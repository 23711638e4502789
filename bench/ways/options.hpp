#pragma once

#include <string>
#include <variant>
#include <vector>

#include "bench/ways/ways.hpp"

namespace treefold::ways {

struct Row {
  const Way* way = nullptr;
  Routine routine = Routine::Allreduce;
  Form form = Form::Blocking;
};

struct Options {
  std::vector<Row> rows;
  std::vector<planner::Bytes> sizes;
  planner::Seconds budget{};  // for a cell
  bool threads = false;
  bool pair = false;
  bool limit = false;
  std::string workload;  // to replay in place of the rows
};

// The options, or the status to exit with after help or an error, which it prints on the first rank.
std::variant<Options, int> parse_options(int argc, char** argv);

}  // namespace treefold::ways
