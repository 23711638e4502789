#pragma once

#include "planner/advice/premises.hpp"

namespace treefold::advice {

// The sizes at which the reports give costs.
inline constexpr std::array<Bytes, 6> kReportedSizes{8, 512, 4 << 10, 64 << 10, 1 << 20, 16 << 20};

struct Cost {
  Seconds time{};
  bool measured = true;  // neither built in nor beyond the largest size that was timed
};

// A part of the machine within which messages cost about the same.
struct CostLevel {
  std::string name;
  planner::Reach reach = planner::Reach::Network;
  Rank nodes = 0;  // the ranks of a host, or the hosts that such a part of the network usually has
  std::vector<std::pair<Rank, Rank>> pairs;  // a sample of its pairs of hosts
};

// The paper's two costs, as a Profile has them for its median host and its median pair at each level.
class CostLevels {
 public:
  explicit CostLevels(const planner::Profile& profile);

  // From the nearest to the farthest. There is at least one.
  [[nodiscard]] const std::vector<CostLevel>& levels() const { return levels_; }
  // On the median host, whose slowdown this is.
  [[nodiscard]] Cost t_c(Bytes bytes) const;
  [[nodiscard]] double slowdown() const { return profile_.hosts[median_host_].slowdown; }
  // A whole message: both ends' time, and every port and uplink on its way.
  [[nodiscard]] Cost t_m(const CostLevel& level, Bytes bytes) const;

 private:
  void add_network_levels();

  const planner::Profile& profile_;
  planner::Machine machine_;  // one rank a host
  Rank median_host_ = 0;
  std::vector<CostLevel> levels_;
};

}  // namespace treefold::advice
