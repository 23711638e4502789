#pragma once

#include "planner/advice/parts.hpp"

namespace treefold::advice {

// Hosts or racks that are slower than their peers in one way, by about one factor.
struct Outlier {
  std::vector<std::string> owners;
  bool are_hosts = true;
  double factor = 1;
  std::string sentence;
};

// The worst first. Each is at least 1.5 times slower than its peers' median, and well beyond their spread.
std::vector<Outlier> find_outliers(const planner::Profile& profile);

}  // namespace treefold::advice
