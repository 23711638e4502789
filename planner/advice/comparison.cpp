#include "planner/advice/comparison.hpp"

#include <fmt/format.h>

#include <limits>
#include <map>
#include <set>

#include "planner/formats/units.hpp"

namespace treefold::advice {
namespace {

// Two measurements of one machine differ by this much, however short the time itself is.
constexpr Seconds kClockNoise = std::chrono::nanoseconds(50);

std::vector<std::string> hosts_only_in(const planner::Profile& one, const planner::Profile& other) {
  std::set<std::string_view> others;
  for (const planner::Host& host : other.hosts) others.insert(host.name);
  std::vector<std::string> names;
  for (const planner::Host& host : one.hosts) {
    if (!others.contains(host.name)) names.push_back(host.name);
  }
  return names;
}

bool differ(double before, double after, double tolerance, double noise) {
  const auto [less, more] = std::minmax(before, after);
  return more > less * (1 + tolerance) && more - less > noise;
}

double quotient(double after, double before) {
  return before > 0 ? after / before : std::numeric_limits<double>::infinity();
}

// The same level; or for the farthest, the farthest again, whatever racks were found.
const CostLevel* counterpart(const CostLevel& level, const CostLevels& before, const CostLevels& after) {
  const std::vector<CostLevel>& levels = after.levels();
  const auto same = std::ranges::find(levels, level.name, &CostLevel::name);
  if (same != levels.end()) return &*same;
  const bool is_farthest = &level == &before.levels().back();
  const bool same_kind =
      (level.reach == planner::Reach::Network) == (levels.back().reach == planner::Reach::Network);
  return is_farthest && same_kind ? &levels.back() : nullptr;
}

void compare_levels(const CostLevels& before, const CostLevels& after, double tolerance,
                    std::vector<Change>& changes) {
  const auto add = [&](std::string_view name, const auto& cost_before, const auto& cost_after) {
    for (const Bytes size : kReportedSizes) {
      const Cost old_cost = cost_before(size);
      const Cost new_cost = cost_after(size);
      // An extrapolation magnifies noise.
      if (size == kReportedSizes.back() && !(old_cost.measured && new_cost.measured)) continue;
      if (!differ(old_cost.time.count(), new_cost.time.count(), tolerance, kClockNoise.count())) continue;
      changes.push_back({fmt::format("{}, {}", name, planner::format_size(size)),
                         planner::format_time(old_cost.time), planner::format_time(new_cost.time),
                         quotient(new_cost.time.count(), old_cost.time.count())});
    }
  };
  add(
      "t_c", [&](Bytes size) { return before.t_c(size); }, [&](Bytes size) { return after.t_c(size); });
  for (const CostLevel& level : before.levels()) {
    const CostLevel* const now = counterpart(level, before, after);
    if (now == nullptr) continue;
    add(
        "t_m, " + now->name, [&](Bytes size) { return before.t_m(level, size); },
        [&](Bytes size) { return after.t_m(*now, size); });
  }
}

// Parts whose figures read the same share a row.
std::vector<Change> compare_parts(const std::vector<Figure>& before, const std::vector<Figure>& after,
                                  double tolerance, Seconds message) {
  std::map<std::array<std::string_view, 3>, double> old_values;
  for (const Figure& figure : before)
    old_values[{figure.owner, figure.part, figure.trait->noun}] = figure.value;
  std::map<std::array<std::string, 3>, std::pair<double, std::vector<std::string>>> rows;
  for (const Figure& figure : after) {
    const Trait& trait = *figure.trait;
    const auto old = old_values.find({figure.owner, figure.part, trait.noun});
    if (old == old_values.end()) continue;
    const double was = trait.slowness(old->second);
    const double is = trait.slowness(figure.value);
    if (!differ(was, is, tolerance, trait.is_latency ? tolerance * message.count() : 0)) continue;
    auto& [slowdown, owners] = rows[{fmt::format("{} {}", figure.part, trait.noun), trait.format(old->second),
                                     trait.format(figure.value)}];
    slowdown = quotient(is, was);
    owners.push_back(figure.owner);
  }
  std::vector<Change> changes;
  changes.reserve(rows.size());
  for (const auto& [words, row] : rows)
    changes.push_back({fmt::format("{}: {}", some_of(row.second), words[0]), words[1], words[2], row.first});
  std::ranges::stable_sort(changes, std::greater(), &Change::slowdown);
  return changes;
}

}  // namespace

bool Comparison::has_slower() const {
  return std::ranges::any_of(changes, [](const Change& change) { return change.slowdown > 1; });
}

Comparison compare(const planner::Profile& before, const planner::Profile& after, double tolerance) {
  Comparison comparison{.hosts_gone = hosts_only_in(before, after),
                        .hosts_added = hosts_only_in(after, before)};
  const CostLevels old_costs(before);
  const CostLevels new_costs(after);
  compare_levels(old_costs, new_costs, tolerance, comparison.changes);
  const auto network = std::ranges::find(old_costs.levels(), planner::Reach::Network, &CostLevel::reach);
  if (network == old_costs.levels().end() || after.hosts.size() == 1) return comparison;
  std::ranges::move(compare_parts(figures_of(before, old_costs), figures_of(after, new_costs), tolerance,
                                  old_costs.t_m(*network, sizeof(double)).time),
                    std::back_inserter(comparison.changes));
  return comparison;
}

}  // namespace treefold::advice
