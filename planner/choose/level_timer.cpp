#include "planner/choose/level_timer.hpp"

#include <utility>

namespace treefold::planner {
namespace {

// Fitted to replays.
constexpr double kBunched = 0.3;  // the share of a burst that arrives at the very end
constexpr double kInStep = 0.7;   // the share of a message's latency and transfer that a pass takes
constexpr double kQueued = 4;     // segments on an uplink at once, where they are posted ahead

Rank groups_of(Rank members, Rank radix) { return (members + radix - 1) / radix; }

// The time per byte on links that ranks share, or none if their own ports are the limit.
Seconds shared_part(const Tier& tier) {
  return tier.crowded > tier.worst.per_byte * 1.01 ? tier.crowded : Seconds{};
}

}  // namespace

Workers::Workers(const Search& search, Hierarchy ground) : hierarchy(std::move(ground)) {
  for (const Tier& tier : hierarchy.tiers) {
    const auto [fewest, most] = std::ranges::minmax(tier.members);
    const auto [smallest, largest] = std::ranges::minmax(tier.sizes);
    shapes.push_back({fewest, most, smallest, largest});
  }
  slowest = std::ranges::max(hierarchy.order, {}, [&](Rank rank) { return search.slowness[rank]; });
  const Machine& machine = search.machine;
  if (std::ssize(hierarchy.order) == machine.ranks()) return;

  contributors = contributors_of(machine, hierarchy, search.hierarchies.front().order);
  std::vector<Seconds> loads(machine.links());
  for (const auto [rank, nearest] : contributors) {
    root_is_contributor = root_is_contributor || rank == search.problem.root;
    const Route route = machine.route(rank, hierarchy.order[nearest]);
    contributor_route.latency = std::max(contributor_route.latency, route.latency);
    machine.for_each_link(rank, hierarchy.order[nearest], [&](Link link) {
      if (link % 2 == 0)
        contributor_route.per_byte =
            std::max(contributor_route.per_byte, loads[link] += machine.per_byte(link));
    });
  }
}

void LevelTimer::enter(std::size_t tier) {
  tier_ = tier;
  fewest_left_ = workers_->shapes[tier].fewest;
  most_left_ = workers_->shapes[tier].most;
}

void LevelTimer::add(const Stage& stage) {
  if (tier_ != stage.tier) enter(stage.tier);
  const TierShape& shape = workers_->shapes[stage.tier];
  const Rank fewest = std::exchange(fewest_left_, groups_of(fewest_left_, stage.radix)) / fewest_left_;
  most_left_ = groups_of(most_left_, stage.radix);
  const double smallest = most_left_ == 1 ? shape.smallest : smallest_ * fewest;
  const double largest = most_left_ == 1 ? shape.largest : largest_ * stage.radix;

  const Tier& tier = workers_->hierarchy.tiers[stage.tier];
  if (stage.mode == Level::Mode::Scatter) {
    scatter(stage, tier, smallest);
    const double limit = stage.max_owners > 0 ? stage.max_owners : largest;
    fewest_owners_ = std::min(limit, fewest_owners_ * smallest / smallest_);
    most_owners_ = std::min(limit, std::max(fewest_owners_, most_owners_ * largest / largest_));
  } else {
    exchange(stage, tier);
  }
  smallest_ = smallest;
  largest_ = largest;
  first_ = false;
}

// Among unequal subgroups a slice overlaps several of the next level's, and each overlap is a message.
void LevelTimer::scatter(const Stage& stage, const Tier& tier, double smallest) {
  const double radix = stage.radix;
  const double skew = most_owners_ / fewest_owners_;
  const double old_slice = bytes_ / fewest_owners_;
  double owners = fewest_owners_ * smallest / smallest_;
  if (stage.max_owners > 0) owners = std::min<double>(owners, stage.max_owners);
  const double new_slice = bytes_ / owners;
  const double others = std::max(std::min(radix - 1, owners / fewest_owners_ - 1 + (first_ ? 1 : 0)), 0.0);

  Burst burst{.sends = radix - 1, .receives = radix - 1, .route = tier.worst, .combines = true};
  if (skew > 1) {
    burst.sends = radix * (1 + skew) / 2;
    burst.receives = burst.sends;
  }
  const double moved = std::max(old_slice * (radix - 1) / radix, new_slice * others);
  burst.bytes = moved / std::max(burst.receives, 1.0);
  burst.port = tier.worst.per_byte * moved;
  burst.uplink = shared_part(tier) * bytes_ / largest_ * (radix - 1) / radix;
  buffers_ += new_slice * radix / bytes_;
  const bool has_guests = first_ && !workers_->contributors.empty();
  if (has_guests) {
    const std::size_t most =
        (workers_->contributors.size() * stage.radix - 1) / workers_->hierarchy.order.size() + 1;
    const auto guests = static_cast<double>(most);
    burst.receives += guests;
    burst.bytes = new_slice;
    burst.port += tier.worst.per_byte * guests * new_slice;
    burst.guest = workers_->contributor_route.per_byte * bytes_;
    burst.route.latency = std::max(burst.route.latency, workers_->contributor_route.latency);
    buffers_ += guests * new_slice / bytes_;
  }
  charge(burst, up_);

  burst.combines = false;
  std::swap(burst.sends, burst.receives);
  if (search_->reduces()) {
    burst.sends = 0;
    burst.port = tier.worst.per_byte * old_slice * (radix - 1) / radix;
    burst.guest = {};
    if (has_guests && workers_->root_is_contributor) {
      burst.receives = radix;
      burst.by_guest = true;
      burst.port = tier.worst.per_byte * new_slice;
      burst.guest = search_->machine.port(search_->problem.root).per_byte * bytes_;
    }
  }
  charge(burst, down_);
}

void LevelTimer::exchange(const Stage& stage, const Tier& tier) {
  const double others = stage.radix - 1;
  const double slice = bytes_ / fewest_owners_;
  const double pieces = most_owners_ > fewest_owners_ ? 1 + most_owners_ / fewest_owners_ : 1;
  const double skew = std::max(1.0, largest_ / most_owners_ / (smallest_ / fewest_owners_));
  Burst burst{.receives = others * pieces, .bytes = slice / pieces, .route = tier.worst, .combines = true};
  if (search_->reduces()) {
    burst.port = tier.worst.per_byte * slice * others;
    burst.uplink = shared_part(tier) * bytes_ / largest_ * others;
    burst.posted_ahead = true;
  } else {
    burst.sends = burst.receives * skew;
    burst.port = tier.worst.per_byte * slice * skew * others;
    burst.uplink = shared_part(tier) * bytes_ / most_owners_ * others;
    burst.combines_last = others > 1;
  }
  buffers_ += others / fewest_owners_;
  charge(burst, up_);
}

// Messages that share a port arrive in a bunch at the end, and the receiver then has a backlog.
void LevelTimer::charge(const Burst& burst, Load& load) {
  if (burst.receives == 0 && burst.sends == 0) return;
  const MessageCost cost = search_->machine.message(burst.route.reach, static_cast<Bytes>(burst.bytes));
  const Seconds combine = burst.combines ? search_->combine(workers_->slowest, burst.bytes) : Seconds{};
  const Seconds take = cost.receive + (burst.combines_last ? Seconds{} : combine);
  const Seconds sending = cost.send * burst.sends;
  const Seconds flight = cost.delay + burst.route.latency;
  const Seconds wire = std::max({burst.port, burst.uplink, burst.guest});
  const double messages = std::max(burst.receives, 1.0);

  const Seconds last_arrival = flight + std::max(sending + wire / messages, cost.send + wire);
  const Seconds spacing = burst.sends == 0 ? Seconds{} : cost.send;
  const Seconds backlog =
      std::max(take - spacing, wire > sending ? take * kBunched : Seconds{}) * (messages - 1);
  if (&load == &up_ && first_ && wire > sending) bunching_ = 1 - sending / wire;
  load.time += std::max(last_arrival + take + backlog, sending + take * burst.receives);
  if (burst.combines_last) load.time += combine * burst.receives;

  load.cpu += burst.by_guest ? cost.send : sending + (cost.receive + combine) * burst.receives;
  load.guests += burst.guest;
  load.ports += burst.port;
  load.uplinks += burst.uplink;
  load.wire += wire;
  load.longest = std::max(load.longest, wire);
  Seconds& longest_flight = burst.uplink > burst.port ? load.uplink_flight : load.port_flight;
  if (burst.posted_ahead) load.queued += burst.uplink;
  if (!burst.posted_ahead) longest_flight = std::max(longest_flight, flight + cost.send + cost.receive);
  load.messages += std::max(burst.sends, 0.2);
}

// In a pipeline a message has one pass in which to arrive, which leaves its link idle for part of its
// latency. Filling and draining overlap only rounds that use different links.
Seconds LevelTimer::time(std::size_t segments, bool pipelined) const {
  const auto count = static_cast<double>(segments);
  const Seconds one = up_.time + down_.time;
  if (!pipelined) return one * count;
  const Seconds ports = up_.ports + down_.ports;
  const Seconds uplinks = up_.uplinks + down_.uplinks;
  const Seconds longest = std::max(up_.longest, down_.longest);
  const Seconds port_flight = std::max(up_.port_flight, down_.port_flight);
  const Seconds uplink_flight = std::max(up_.uplink_flight, down_.uplink_flight);
  // A contributor that waits for results has too few segments under way to keep both directions busy.
  const Seconds round_trip = search_->reduces() ? Seconds{} : up_.guests * (1 + kBunched * bunching_);
  const Seconds pass =
      std::max({up_.cpu + down_.cpu, longest, uplinks, round_trip, (uplinks + uplink_flight) * kInStep,
                (std::max(longest, ports) + port_flight) * kInStep});
  const Seconds paired =
      (std::max(up_.wire + down_.wire - pass, Seconds{}) + up_.queued * kQueued) * bunching_ * bunching_;
  const Seconds overlapped = std::max(one - longest, ports + 2 * port_flight);
  const Seconds last = overlapped + std::max(one - overlapped, Seconds{}) * bunching_;
  return std::max(pass * (count - 1) + one + paired, std::max(ports, pass) * (count - 1) + last);
}

}  // namespace treefold::planner
