#include "planner/predict/tree_time.hpp"

namespace treefold::planner {

TreeTime::TreeTime(const Machine& machine, const OperatorTraits& op, Bytes bytes) : machine_(machine) {
  for (std::size_t reach = 0; reach < costs_.size(); ++reach)
    costs_[reach] = machine.message(static_cast<Reach>(reach), bytes);
  for (Rank rank = 0; rank < machine.ranks(); ++rank)
    combines_.push_back(combine_cost(machine, op, rank, bytes));
}

Hop TreeTime::hop(Rank from, Rank to, bool folds) const {
  const Route route = machine_.route(from, to);
  Hop hop = hop_over(route, costs_[static_cast<std::size_t>(route.reach)]);
  if (folds) hop.receive = fold_time(route.reach, hop.receive, combines_[to]);
  return hop;
}

Seconds TreeTime::reduction(const Tree& tree, Seconds surcharge) const {
  std::vector<Seconds> done(tree.size() + 1);
  std::vector<Seconds> port_free(tree.size() + 1);
  for (const auto [child, parent] : tree) {
    const Hop up = hop(child, parent, true);
    const Seconds start = done[child] + up.send + up.flight;
    port_free[parent] = std::max(port_free[parent], start) + up.wire / machine_.protocol().lanes;
    done[parent] = std::max({done[parent], port_free[parent], start + up.wire}) + up.receive + surcharge;
  }
  return done[tree.back().parent];
}

// A parent starts all its sends at once, so they share its port and the first is as late as the last.
Seconds TreeTime::broadcast(const Tree& tree) const {
  std::vector<Seconds> wire(tree.size() + 1);
  for (const auto [child, parent] : tree)
    wire[parent] += hop(parent, child, false).wire / machine_.protocol().lanes;
  std::vector<Seconds> has(tree.size() + 1);
  std::vector<Seconds> sending(tree.size() + 1);
  for (auto edge = tree.rbegin(); edge != tree.rend(); ++edge) {
    const Hop down = hop(edge->parent, edge->child, false);
    const Reach reach = machine_.route(edge->parent, edge->child).reach;
    const bool resends = reach != Reach::Network && sending[edge->parent] > Seconds{};
    sending[edge->parent] += resends ? machine_.resend_time(reach, costs_.back().bytes) : down.send;
    const Seconds sent = down.wire > down.send ? down.send + std::max(wire[edge->parent], down.wire)
                                               : sending[edge->parent] + down.wire;
    has[edge->child] = has[edge->parent] + sent + down.flight + down.receive;
  }
  return std::ranges::max(has);
}

Seconds TreeTime::busiest(std::span<const Tree> trees, bool both_ways) const {
  const double bytes = static_cast<double>(costs_.back().bytes) * costs_.back().load;
  std::vector<Seconds> links(machine_.links());
  std::vector<Seconds> cpus(machine_.ranks());
  const auto charge = [&](Rank from, Rank to, bool folds) {
    machine_.for_each_link(from, to, [&](Link link) { links[link] += machine_.per_byte(link) * bytes; });
    const Hop one = hop(from, to, folds);
    cpus[from] += one.send;
    cpus[to] += one.receive;
  };
  for (const Tree& tree : trees) {
    for (const auto [child, parent] : tree) {
      charge(child, parent, true);
      if (both_ways) charge(parent, child, false);
    }
  }
  return std::max(std::ranges::max(links), std::ranges::max(cpus));
}

}  // namespace treefold::planner
