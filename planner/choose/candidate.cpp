#include "planner/choose/candidate.hpp"

#include <numeric>

namespace treefold::planner {
namespace {

void drop_unfair(std::vector<Hierarchy>& hierarchies) {
  const std::vector<Tier> all = hierarchies.front().tiers;
  std::erase_if(hierarchies, [&](const Hierarchy& hierarchy) {
    return std::ranges::any_of(all, [&](const Tier& tier) {
      const Tier& merged = *std::ranges::lower_bound(hierarchy.tiers, tier.separation, {}, &Tier::separation);
      return merged.separation != tier.separation && tier.worst.reach == Reach::Network &&
             merged.worst.latency > tier.worst.latency * kUnfair;
    });
  });
}

}  // namespace

Search::Search(const Machine& machine, const Problem& problem, bool pinned)
    : machine(machine), problem(problem), pinned(pinned), bytes(static_cast<double>(problem.bytes())) {
  std::vector<Rank> order(machine.ranks());
  std::iota(order.begin(), order.end(), 0);
  hierarchies = survey(machine, ordered() ? order : machine.by_locality());
  if (!ordered() && may_pipeline()) drop_unfair(hierarchies);
  if (problem.order && problem.order->ignores_placement()) {
    fitting = {hierarchy_of_blocks(machine)};
  } else if (problem.order) {
    const bool as_surveyed = hierarchies.front().order == problem.order->ranks();
    fitting = as_surveyed ? hierarchies : survey(machine, problem.order->ranks());
    std::erase_if(fitting, [&](const Hierarchy& hierarchy) { return !problem.order->fits(hierarchy); });
    // Switches may cut across the order at several levels, while its hosts never do.
    if (fitting.empty()) {
      Hierarchy flat = hierarchy_without_switches(machine, problem.order->ranks());
      if (problem.order->fits(flat)) fitting.push_back(std::move(flat));
    }
    // Halving two tiers as one may cut elsewhere than halving each, which only a replay would notice.
    if (!may_bundle() && !fitting.empty()) fitting.resize(1);
  }

  const Seconds receive = machine.message(machine.port(0).reach, problem.bytes()).receive;
  for (const Rank rank : order) {
    const Route port = machine.port(rank);
    slowness.push_back(port.latency + port.per_byte * bytes + receive + combine(rank, bytes));
  }
  const auto by_slowness = [&](Rank rank) { return slowness[rank]; };
  if (!std::ranges::is_sorted(order, {}, by_slowness)) std::ranges::sort(order, {}, by_slowness);
  Seconds step = slowness[order.front()];
  for (const Rank rank : order) {
    if (slowness[rank] > step * kNoise) step = slowness[rank];
    slowness[rank] = step;
  }
  const Seconds brisk = slowness[order[order.size() / 4]];
  for (const Seconds time : slowness) slow.push_back(time > brisk * kSlow);
}

bool Search::may_pipeline() const {
  if (!machine.knows_rates() || machine.one_host() || problem.count == 1) return false;
  const Route& far = hierarchies.front().tiers.back().worst;
  const Seconds work = far.per_byte * bytes + combine(0, bytes) - combine(0, 0);
  const MessageCost cost = machine.message(far.reach, problem.element);
  return work > 2 * machine.port(0).latency + cost.send + cost.delay + cost.receive;
}

std::vector<Hierarchy> Search::hierarchies_of(const std::vector<Rank>& order) const {
  std::vector<Hierarchy> found = survey(machine, order);
  if (may_pipeline()) drop_unfair(found);
  return found;
}

Seconds Search::combine(Rank rank, double size) const {
  return combine_cost(machine, problem.op, rank, static_cast<Bytes>(size));
}

std::size_t Search::fewest_segments(double buffers) const {
  if (only_broadcasts()) return 1;
  return std::min(problem.count, static_cast<std::size_t>(bytes * buffers / kScratchBytes) + 1);
}

Plan Search::plan(std::size_t segments, std::int32_t window) const {
  return {.collective = has_blocks(problem.collective) ? Collective::Allreduce : problem.collective,
          .ranks = machine.ranks(),
          .root = problem.root,
          .ordered = ordered(),
          .segment = segments > 1 ? (problem.count + segments - 1) / segments * problem.element : 0,
          .window = segments > 1 ? window : 0,
          .order = problem.order};
}

}  // namespace treefold::planner
