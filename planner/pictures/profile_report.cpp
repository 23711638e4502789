#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>

#include "planner/advice/outliers.hpp"
#include "planner/formats/units.hpp"
#include "planner/pictures/reports.hpp"

namespace treefold::pictures {
namespace {

using planner::format_size;
using planner::format_time;
using planner::Host;
using planner::Profile;

// Hosts whose costs differ by less than this factor are listed together.
constexpr double kAlike = 1.15;

std::string link_note(const planner::Uplink& link) {
  return fmt::format(
      "{}, {}", format_time(link.latency),
      link.bytes_per_second == 0 ? "no bandwidth limit" : planner::format_bandwidth(link.bytes_per_second));
}

bool alike(const Host& one, const Host& other) {
  const auto near = [](double a, double b) { return a <= b * kAlike && b <= a * kAlike; };
  return near(one.slowdown, other.slowdown) && near(one.port.latency.count(), other.port.latency.count()) &&
         near(one.port.bytes_per_second, other.port.bytes_per_second);
}

Diagram::Node hosts_node(const std::vector<const Host*>& hosts) {
  constexpr std::size_t kMostNamed = 4;
  const Host& first = *hosts.front();
  std::string names = first.name;
  for (std::size_t i = 1; i < std::min(hosts.size(), kMostNamed); ++i) {
    const bool skips = i + 1 == kMostNamed && hosts.size() > kMostNamed;
    names.append(skips ? ", ..., " : ", ").append((skips ? hosts.back() : hosts[i])->name);
  }
  std::string note =
      first.port == planner::Uplink{} ? "no port costs" : fmt::format("port {}", link_note(first.port));
  if (std::abs(first.slowdown - 1) >= 0.05) note += fmt::format("; a combine takes {:.3g}x", first.slowdown);
  if (hosts.size() == 1) return {names, note, first.group};
  return {counted(hosts.size(), "host"), fmt::format("{}; {}", names, note), first.group};
}

Diagram network_diagram(const Profile& profile, TreeDetail detail) {
  constexpr std::size_t kMostHostsApart = 32;
  const std::ptrdiff_t kinds_compared =
      detail == TreeDetail::All || profile.hosts.size() <= kMostHostsApart ? 0 : 64;
  Diagram diagram{"Groups and hosts", {{"network"}}, true, true};
  for (std::size_t group = 1; group < profile.groups.size(); ++group) {
    diagram.add_child(
        profile.groups[group].parent.value_or(0),
        {profile.groups[group].name.empty() ? fmt::format("group {}", group) : profile.groups[group].name,
         fmt::format("uplink {}", link_note(profile.groups[group].uplink)), group});
  }
  for (std::size_t group = 0; group < profile.groups.size(); ++group) {
    if (profile.groups[group].backplane == 0) continue;
    diagram.nodes[group].note += fmt::format("{}carries {} in all", group == 0 ? "" : "; ",
                                             planner::format_bandwidth(profile.groups[group].backplane));
  }
  std::vector<std::vector<std::vector<const Host*>>> kinds_by_group(diagram.nodes.size());
  for (const Host& host : profile.hosts) {
    auto& kinds = kinds_by_group[host.group];
    const auto kind = std::find_if(kinds.end() - std::min(std::ssize(kinds), kinds_compared), kinds.end(),
                                   [&](const auto& hosts) { return alike(*hosts.front(), host); });
    (kind == kinds.end() ? kinds.emplace_back() : *kind).push_back(&host);
  }
  for (std::size_t group = 0; group < kinds_by_group.size(); ++group) {
    for (const auto& hosts : kinds_by_group[group]) diagram.add_child(group, hosts_node(hosts));
  }
  return diagram;
}

HeatMap costs_by_size(const Profile& profile) {
  const advice::CostLevels levels(profile);
  HeatMap map{.title = "Costs by size", .rows = {"t_c"}, .row_title = "cost", .column_title = "size"};
  for (const advice::CostLevel& level : levels.levels()) map.rows.push_back("t_m, " + level.name);
  std::vector<std::vector<Seconds>> costs;
  for (const Bytes size : advice::kReportedSizes) {
    map.columns.push_back(format_size(size));
    costs.push_back({levels.t_c(size).time});
    for (const advice::CostLevel& level : levels.levels())
      costs.back().push_back(levels.t_m(level, size).time);
  }
  map.cost = [costs](std::size_t row, std::size_t column) { return costs[column][row]; };
  return map;
}

Section outliers_section(const Profile& profile, TreeDetail detail) {
  const std::vector<advice::Outlier> outliers = advice::find_outliers(profile);
  const std::size_t listed =
      detail == TreeDetail::All ? outliers.size() : std::min(outliers.size(), kMostRowsListed / 2);
  Section section{"Outliers"};
  for (const advice::Outlier& outlier : std::span(outliers).first(listed))
    section.blocks.emplace_back(outlier.sentence);
  if (listed < outliers.size())
    section.blocks.emplace_back(fmt::format("(--all lists {} more)", outliers.size() - listed));
  if (outliers.empty())
    section.blocks.emplace_back("None: no host or rack differs from its peers by more than the noise.");
  return section;
}

}  // namespace

std::vector<Block> heat_maps(const Profile& profile) {
  if (profile.hosts.size() < 2) return {costs_by_size(profile)};
  const std::vector<planner::Placement> placements = placements_on(profile);
  const auto machine = std::make_shared<const planner::Machine>(profile, placements);
  const std::vector<Rank> order = machine->by_locality();
  std::vector<std::string> names;
  names.reserve(order.size());
  for (const Rank rank : order) names.push_back(placements[rank].host);
  std::vector<Block> maps;
  for (const Bytes size : {Bytes{8}, Bytes{1} << 20}) {
    const auto cost = [machine, order, size](std::size_t from, std::size_t to) -> std::optional<Seconds> {
      if (from == to) return std::nullopt;
      return machine->message_time(order[from], order[to], size);
    };
    maps.emplace_back(HeatMap{fmt::format("A message of {} from row to column", format_size(size)), names,
                              names, cost, "sender", "receiver"});
  }
  return maps;
}

Report profile_report(const Profile& profile, TreeDetail detail, std::string_view name,
                      const Question& question) {
  Report report{fmt::format("{}: a profile of {}", name, counted(profile.hosts.size(), "host")),
                ratio_sections(profile, question)};
  if (profile.hosts.size() > 2) report.sections.push_back(outliers_section(profile, detail));
  report.sections.push_back({"Network", heat_maps(profile)});
  report.sections.back().blocks.emplace_back(network_diagram(profile, detail));
  return report;
}

}  // namespace treefold::pictures
