#pragma once

#include "planner/advice/cost_levels.hpp"

// The costs that belong to one host or one rack, which outliers and comparisons both go through.
namespace treefold::advice {

struct Trait {
  std::string_view noun;
  bool is_rate;  // so that less is slower
  bool is_latency;

  // Larger is slower. 0 where a link has no limit.
  [[nodiscard]] double slowness(double value) const { return is_rate && value > 0 ? 1 / value : value; }
  [[nodiscard]] std::string format(double value) const;
};

inline constexpr Trait kBandwidth{"bandwidth", true, false};
inline constexpr Trait kLatency{"latency", false, true};
inline constexpr Trait kCombine{"time for a 64 KiB sum", false, false};

// One figure of one part, such as a port's bandwidth.
struct Figure {
  std::string owner;      // a host's or a rack's name
  std::string_view part;  // such as "port"
  const Trait* trait;
  double value = 0;
  std::size_t group = 0;  // in which its peers are
};

// A rack without a name goes by its hosts, so that it has the same one in another profile.
std::vector<Figure> figures_of(const planner::Profile& profile, const CostLevels& costs);

// "n1, n2, n3 and 4 more".
std::string some_of(const std::vector<std::string>& names);

}  // namespace treefold::advice
