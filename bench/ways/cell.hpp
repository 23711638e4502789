#pragma once

#include <optional>
#include <string_view>

#include "bench/ways/rounds.hpp"

namespace treefold::ways {

struct Side {
  bool is_treefold = false;
  Contender contender;
  std::function<bool()> is_right;  // makes the calls again, and checks this rank's results
};

struct Cell {
  std::optional<planner::Seconds> peer;  // for one call
  std::optional<planner::Seconds> treefold;
  double planned = 0;  // the share of Treefold's calls that it ran itself
  bool peer_is_right = true;
  bool treefold_is_right = true;
};

// Collective. A side's work is so many `calls`.
Cell time_cell(const std::vector<Side>& sides, int calls, planner::Seconds budget, MPI_Comm comm);

// The lines that jobs.py reads.
void print_heading();
void print_cell(std::string_view way, std::string_view collective, std::string_view form, planner::Bytes size,
                const Cell& cell);

}  // namespace treefold::ways
