#pragma once

#include "planner/advice/parts.hpp"

namespace treefold::advice {

struct Change {
  std::string what;
  std::string before;
  std::string after;
  double slowdown = 1;  // below 1 if it got faster
};

struct Comparison {
  std::vector<Change> changes;  // the machine's as a whole, and then its parts', the worst first
  std::vector<std::string> hosts_gone;
  std::vector<std::string> hosts_added;

  [[nodiscard]] bool has_slower() const;
};

// The costs that differ by more than `tolerance`, which is a fraction.
Comparison compare(const planner::Profile& before, const planner::Profile& after, double tolerance);

}  // namespace treefold::advice
