#pragma once

#include "planner/advice/what_if.hpp"

namespace treefold::command {

// Twice the hosts, half the latency, twice the bandwidth, and the job without its worst outliers.
std::vector<advice::WhatIf> usual_what_ifs(const advice::Cluster& cluster);

// A table of what the calls take now and after each change. Recorded ones are summed.
std::string what_if_text(const advice::Cluster& cluster, const advice::Demands& demands,
                         const std::vector<advice::WhatIf>& what_ifs, bool recorded);

}  // namespace treefold::command
