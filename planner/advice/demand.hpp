#pragma once

#include "planner/advice/premises.hpp"

namespace treefold::advice {

// Calls of one kind, which a program made or may make.
struct Demand {
  planner::Collective collective = planner::Collective::Allreduce;
  Rank ranks = 1;
  Rank stride = 1;  // between those ranks in the job
  Bytes bytes = 0;
  std::int64_t calls = 1;
  std::string op;                             // its name, for the reader
  std::optional<planner::OperatorCost> cost;  // of a user's operator
  Seconds recorded{};                         // of all the calls
  Seconds late{};                             // spent waiting for the last rank, besides

  [[nodiscard]] Seconds t_c(Seconds predefined) const {
    if (!is_reduction(collective)) return {};
    return cost ? cost->per_call + cost->per_byte * static_cast<double>(bytes) : predefined;
  }
};

// The costliest first.
using Demands = std::vector<Demand>;

inline Rank job_size(const Demands& demands) {
  Rank ranks = 1;
  for (const Demand& demand : demands) ranks = std::max(ranks, demand.ranks);
  return ranks;
}

}  // namespace treefold::advice
