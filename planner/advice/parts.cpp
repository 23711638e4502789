#include "planner/advice/parts.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "planner/formats/units.hpp"

namespace treefold::advice {

std::string Trait::format(double value) const {
  if (!is_rate) return planner::format_time(Seconds(value));
  return value == 0 ? "no limit" : planner::format_bandwidth(value);
}

std::vector<Figure> figures_of(const planner::Profile& profile, const CostLevels& costs) {
  constexpr Bytes kTypical = 64 << 10;
  const double combine = costs.t_c(kTypical).time.count() / costs.slowdown();

  struct Members {
    std::string first;
    std::size_t count = 0;
  };
  std::vector<Members> members(profile.groups.size());
  std::vector<Figure> figures;
  for (const planner::Host& host : profile.hosts) {
    figures.push_back({host.name, "port", &kBandwidth, host.port.bytes_per_second, host.group});
    figures.push_back({host.name, "port", &kLatency, host.port.latency.count(), host.group});
    figures.push_back({host.name, "CPU", &kCombine, combine * host.slowdown, host.group});
    for (std::optional group = host.group; group && *group < members.size();
         group = profile.groups[*group].parent) {
      if (members[*group].count++ == 0 || host.name < members[*group].first)
        members[*group].first = host.name;
    }
  }
  for (std::size_t i = 1; i < profile.groups.size(); ++i) {
    const planner::Group& group = profile.groups[i];
    if (members[i].count == 0) continue;
    const std::string owner = group.name.empty()
                                  ? fmt::format("the {}-host rack of {}", members[i].count, members[i].first)
                                  : "switch " + group.name;
    figures.push_back(
        {owner, "uplink", &kBandwidth, group.uplink.bytes_per_second, group.parent.value_or(0)});
    figures.push_back({owner, "uplink", &kLatency, group.uplink.latency.count(), group.parent.value_or(0)});
  }
  return figures;
}

std::string some_of(const std::vector<std::string>& names) {
  constexpr std::size_t kMostNamed = 6;
  const std::size_t named = std::min(names.size(), kMostNamed);
  return fmt::format("{}{}", fmt::join(std::span(names).first(named), ", "),
                     named < names.size() ? fmt::format(" and {} more", names.size() - named) : "");
}

}  // namespace treefold::advice
