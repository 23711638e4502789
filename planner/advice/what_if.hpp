#pragma once

#include "planner/advice/demand.hpp"

namespace treefold::advice {

// A job on a machine.
struct Cluster {
  planner::Profile profile;
  std::vector<planner::Placement> placements;
};

// Such as "hosts=2x", "latency=0.5x+bandwidth=4x" or "without=n[07,12]".
class WhatIf {
 public:
  explicit WhatIf(std::string text);  // throws InputError

  static WhatIf without(const std::string& host);  // whatever its name holds

  [[nodiscard]] const std::string& text() const { return text_; }
  [[nodiscard]] Cluster applied_to(Cluster cluster) const;

 private:
  WhatIf() = default;
  void read_change(std::string_view change);

  std::string text_;
  double hosts_ = 1;
  double latency_ = 1;
  double bandwidth_ = 1;
  std::vector<std::string> without_;
};

// The predicted time of one call of each demand, with its best plan. Calls on all of the `recorded_ranks` are
// on all of the cluster's ranks; other calls, and all sizes, stay as they are.
std::vector<Seconds> call_times(const Cluster& cluster, const Demands& demands, Rank recorded_ranks);

}  // namespace treefold::advice
