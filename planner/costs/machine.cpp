#include "planner/costs/machine.hpp"

#include <fmt/format.h>

#include <numeric>
#include <tuple>
#include <unordered_map>

namespace treefold::planner {
namespace {

// Linear between the points of a table, flat below it, and beyond it at the last slope, if that rises.
template <class Point>
class Interpolation {
 public:
  Interpolation(const std::vector<Point>& table, Bytes bytes) : low_(&table.front()), high_(low_) {
    if (table.size() == 1 || bytes <= low_->bytes) return;
    high_ = &*std::ranges::lower_bound(table.begin() + 1, table.end() - 1, bytes, {}, &Point::bytes);
    low_ = high_ - 1;
    if (high_->bytes > low_->bytes) {
      fraction_ = static_cast<double>(bytes - low_->bytes) / static_cast<double>(high_->bytes - low_->bytes);
    }
  }

  double operator()(double Point::*factor) const {
    return low_->*factor + (high_->*factor - low_->*factor) * std::min(fraction_, 1.0);
  }

  Seconds operator()(Seconds Point::*field) const {
    const Seconds value = low_->*field + (high_->*field - low_->*field) * fraction_;
    return fraction_ > 1 ? std::max(value, high_->*field) : value;
  }

 private:
  const Point* low_;
  const Point* high_;
  double fraction_ = 0;
};

// The class itself; or, within a host, the nearest that the profile has, since ranks may be bound otherwise
// now.
const LinkClass* stand_in(const Profile& profile, Reach reach) {
  const auto distance = [&](const LinkClass& link) {
    return std::abs(static_cast<int>(link.reach) - static_cast<int>(reach));
  };
  const LinkClass* nearest = nullptr;
  for (const LinkClass& link : profile.links) {
    if (link.by_size.empty() || (link.reach == Reach::Network) != (reach == Reach::Network)) continue;
    if (nearest == nullptr || distance(link) < distance(*nearest)) nearest = &link;
  }
  return nearest;
}

// Ranks mostly take a profile's hosts in their order, and then need no table of the names.
class HostFinder {
 public:
  explicit HostFinder(const std::vector<Host>& hosts) : hosts_(hosts) {}

  std::size_t index_of(std::string_view name) {
    for (const std::size_t index : {last_, last_ + 1}) {
      if (index < hosts_.size() && hosts_[index].name == name) return last_ = index;
    }
    if (indices_.empty()) {
      for (std::size_t index = 0; index < hosts_.size(); ++index)
        indices_.try_emplace(hosts_[index].name, index);
    }
    const auto found = indices_.find(name);
    if (found == indices_.end()) throw InputError(fmt::format("the profile lacks host {}", name));
    return last_ = found->second;
  }

 private:
  const std::vector<Host>& hosts_;
  std::size_t last_ = 0;
  std::unordered_map<std::string_view, std::size_t> indices_;
};

}  // namespace

std::vector<Placement> placements_on(const Profile& profile, std::optional<Rank> ranks) {
  const std::size_t hosts = profile.hosts.size();
  if (hosts == 0) throw InputError("the profile has no hosts");
  const std::size_t count = ranks ? static_cast<std::size_t>(*ranks) : hosts;
  std::vector<Placement> placements(count);
  for (std::size_t rank = 0; rank < count; ++rank) {
    placements[rank].host = profile.hosts[count <= hosts ? rank : rank * hosts / count].name;
  }
  return placements;
}

Machine::Machine(const Profile& profile, std::span<const Placement> placements)
    : combines_(profile.combine), protocol_(profile.protocol) {
  static const Profile builtin = builtin_profile({});
  if (combines_.empty()) combines_ = builtin.combine;
  for (std::size_t reach = 0; reach < messages_.size(); ++reach) {
    const LinkClass* link = stand_in(profile, static_cast<Reach>(reach));
    messages_[reach] = (link != nullptr ? link : stand_in(builtin, static_cast<Reach>(reach)))->by_size;
  }
  for (std::size_t group = 1; group < profile.groups.size(); ++group) {
    add_node(static_cast<Node>(profile.groups[group].parent.value_or(0)), profile.groups[group].uplink, 1);
  }
  for (Node group = 0; group < std::ssize(profile.groups); ++group) {
    if (profile.groups[group].backplane == 0) continue;
    const Node backplane = add_node(group, {{}, profile.groups[group].backplane}, 1);
    nodes_[group].backplane = backplane;
  }

  HostFinder finder(profile.hosts);
  std::vector<Node> host_nodes(profile.hosts.size());
  nodes_.reserve(nodes_.size() + std::min(profile.hosts.size(), placements.size()));
  if (!profile.hosts.empty() && !profile.hosts.back().latencies.empty()) {
    for (const Host& host : profile.hosts) latencies_.push_back(host.latencies);
  }
  spots_.reserve(placements.size());
  for (const Placement& placement : placements) {
    const std::size_t index = finder.index_of(placement.host);
    Node& node = host_nodes[index];
    if (node == 0) {
      const Host& host = profile.hosts[index];
      node = add_node(static_cast<Node>(host.group), host.port, host.slowdown);
      nodes_[node].lanes = protocol_.lanes;
      nodes_[node].host = index;
      ++hosts_;
    }
    spots_.push_back({node, placement.package, placement.numa, placement.cache});
  }
  if (profile.memory_bandwidth == 0 || hosts_ == ranks()) return;
  std::vector<Rank> guests(nodes_.size());
  for (const Spot& spot : spots_) ++guests[spot.host];
  streamed_byte_ = Seconds(std::ranges::max(guests) / profile.memory_bandwidth);
}

std::optional<Machine> Machine::streaming(Bytes message) const {
  // About a core's share of the caches, for the input and the output together.
  constexpr Bytes kLongestCached = Bytes{512} << 10;
  if (message <= kLongestCached || streamed_byte_ == least_per_byte_) return {};
  Machine machine = *this;
  machine.least_per_byte_ = streamed_byte_;
  return machine;
}

Machine Machine::unmeasured(std::span<const Placement> placements, NetworkClass network, WithinHost within) {
  const Profile profile = builtin_profile(placements, network, within);
  Machine machine(profile, placements);
  machine.measured_ = false;
  machine.guessed_class_ = network;
  machine.within_host_ = within;
  if (machine.knows_rates() || profile.groups.size() > 1 || within != WithinHost::SharedMemory) {
    std::vector<Placement> unwired(placements.begin(), placements.end());
    for (Placement& placement : unwired) placement.switch_path.clear();
    Machine plain = unmeasured(unwired);
    if (machine.in_shared_memory()) return plain;
    machine.plain_ = std::make_shared<const Machine>(std::move(plain));
  }
  return machine;
}

Machine Machine::uniform(Rank ranks, Seconds t_c, Seconds t_m) {
  Machine machine;
  machine.combines_ = {{.time = t_c}};
  machine.messages_.fill({{.send = t_m}});
  machine.hosts_ = ranks;
  for (Rank rank = 0; rank < ranks; ++rank) machine.spots_.push_back({machine.add_node(0, {}, 1)});
  return machine;
}

Machine::Node Machine::add_node(Node parent, const Uplink& uplink, double slowdown) {
  const int depth = nodes_.at(parent).depth + 1;
  const Seconds per_byte{uplink.bytes_per_second > 0 ? 1 / uplink.bytes_per_second : 0};
  nodes_.push_back({parent, depth, uplink.latency, per_byte, slowdown});
  deepest_ = std::max(deepest_, depth);
  return static_cast<Node>(nodes_.size()) - 1;
}

// Parts of the network come in the order of their first ranks, so that ranks placed in order stay in order.
std::vector<Rank> Machine::by_locality() const {
  std::vector<Rank> order(ranks());
  std::iota(order.begin(), order.end(), 0);
  if (ranks() <= 2) return order;

  std::vector<Rank> size(nodes_.size());
  for (const Spot& spot : spots_) ++size[spot.host];
  for (auto node = static_cast<Node>(nodes_.size()) - 1; node > 0; --node)
    size[nodes_[node].parent] += size[node];
  constexpr Rank kUnplaced = -1;
  std::vector<Rank> start(nodes_.size(), kUnplaced);
  std::vector<Rank> filled(nodes_.size());
  start[0] = 0;
  const auto place = [&](const auto& self, Node node) -> void {
    if (start[node] != kUnplaced) return;
    const Node parent = nodes_[node].parent;
    self(self, parent);
    start[node] = start[parent] + filled[parent];
    filled[parent] += size[node];
  };
  for (const Spot& spot : spots_) place(place, spot.host);
  const auto position = [&](Rank rank) {
    const Spot& spot = spots_[rank];
    return std::tuple(start[spot.host], spot.package, spot.numa, spot.cache, rank);
  };
  if (!std::ranges::is_sorted(order, {}, position)) std::ranges::sort(order, {}, position);
  return order;
}

Reach Machine::reach(Rank a, Rank b) const {
  const Spot& x = spots_[a];
  const Spot& y = spots_[b];
  if (x.host != y.host) return Reach::Network;
  if (x.cache >= 0 && x.cache == y.cache) return Reach::Cache;
  if (x.numa >= 0 && x.numa == y.numa) return Reach::Numa;
  if (x.package >= 0 && x.package == y.package) return Reach::Package;
  return Reach::Host;
}

int Machine::separation(Rank a, Rank b) const {
  int shallowest = deepest_;
  for_each_link(a, b, [&](Link link) { shallowest = std::min(shallowest, nodes_[link / 2].depth); });
  return static_cast<int>(reach(a, b)) + deepest_ - shallowest;
}

Route Machine::route(Rank from, Rank to) const {
  Route route{reach(from, to)};
  for_each_link(from, to, [&](Link link) {
    route.latency += nodes_[link / 2].latency;
    route.per_byte = std::max(route.per_byte, nodes_[link / 2].per_byte);
  });
  if (!latencies_.empty() && route.reach == Reach::Network) {
    const auto [earlier, later] = std::minmax(nodes_[spots_[from].host].host, nodes_[spots_[to].host].host);
    route.latency = latencies_[later][earlier];
  }
  return route;
}

Route Machine::port(Rank rank) const {
  if (one_host()) return {};
  const Branch& host = nodes_[spots_[rank].host];
  return {Reach::Network, host.latency, host.per_byte};
}

Machine Machine::delayed_by(Seconds extra) const {
  Machine machine = *this;
  for (std::vector<MessageCost>& table : machine.messages_) {
    for (MessageCost& cost : table) cost.delay += extra;
  }
  if (plain_) machine.plain_ = std::make_shared<const Machine>(plain_->delayed_by(extra));
  return machine;
}

Machine Machine::skewed(double factor) const {
  Machine machine = *this;
  for (MessageCost& cost : machine.messages_.back()) {
    cost.send *= factor;
    cost.receive *= factor;
  }
  for (Branch& node : machine.nodes_) node.per_byte /= factor;
  return machine;
}

MessageCost Machine::message(Reach reach, Bytes bytes) const {
  const Interpolation at(messages_[static_cast<std::size_t>(reach)], bytes);
  const Seconds least = reach == Reach::Network ? Seconds{} : least_per_byte_ * static_cast<double>(bytes);
  return {bytes,
          std::max(at(&MessageCost::send), least),
          at(&MessageCost::delay),
          std::max(at(&MessageCost::receive), least),
          at(&MessageCost::crossings),
          at(&MessageCost::load)};
}

Seconds Machine::resend_time(Reach reach, Bytes bytes) const {
  return message(reach, reach == Reach::Network || bytes < kLeastSharedBytes ? bytes : 0).send;
}

std::vector<Bytes> Machine::corners() const {
  std::vector<Bytes> sizes;
  for (const CombineCost& cost : combines_) sizes.push_back(cost.bytes);
  for (const std::vector<MessageCost>& table : messages_) {
    for (const MessageCost& cost : table) sizes.push_back(cost.bytes);
  }
  return sizes;
}

double Machine::least(double MessageCost::*factor) const {
  return std::ranges::min(messages_.back(), {}, factor).*factor;
}

Seconds Machine::message_time(Rank from, Rank to, Bytes bytes) const {
  const Route path = route(from, to);
  return hop_over(path, message(path.reach, bytes)).whole();
}

Seconds Machine::combine_time(Rank rank, Bytes bytes) const {
  return std::max(Interpolation(combines_, bytes)(&CombineCost::time) * nodes_[spots_[rank].host].slowdown,
                  least_per_byte_ * static_cast<double>(bytes));
}

}  // namespace treefold::planner
