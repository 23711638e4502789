#pragma once

#include <map>

#include "planner/advice/premises.hpp"

namespace treefold::advice {

// Sizes at which one family of algorithms is the best.
struct Reign {
  std::string algorithm;
  Bytes from = 0;
  double least_gain = 1;  // over a binomial tree
  double most_gain = 1;
};

// How a collective's predicted time goes with its size, from 8 B to 16 MiB.
struct Crossovers {
  std::map<std::string, std::vector<std::pair<Bytes, double>>> seconds;  // of each family's best plan
  std::vector<Reign> reigns;
};

// For a sum of doubles, or with `t_c` for indivisible tokens.
Crossovers find_crossovers(const planner::Machine& machine, planner::Collective collective,
                           std::optional<Seconds> t_c);

}  // namespace treefold::advice
