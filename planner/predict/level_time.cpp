#include "planner/predict/level_time.hpp"

#include <utility>

namespace treefold::planner {
namespace {

// The time on links that ranks share: when those of the busiest group send so many bytes each, and when all
// ranks do on average.
Seconds shared_time(const Tier& tier, double busiest, double average) {
  return std::max(tier.crowded > tier.worst.per_byte ? tier.crowded * busiest : Seconds{},
                  tier.pooled * average);
}

}  // namespace

Workers::Workers(const Machine& machine, Hierarchy ranks, std::span<const Rank> all,
                 std::span<const Seconds> slowness)
    : hierarchy(std::move(ranks)),
      slowest(std::ranges::max(hierarchy.order, {}, [&](Rank rank) { return slowness[rank]; })) {
  for (const Tier& tier : hierarchy.tiers)
    shapes.push_back({std::ranges::minmax(tier.members), std::ranges::minmax(tier.sizes)});
  if (hierarchy.order.size() == all.size()) return;

  contributors = contributors_of(machine, hierarchy, all);
  std::vector<Seconds> loads(machine.links());
  for (const auto [rank, nearest] : contributors) {
    Route& worst = contributor_route;
    worst.latency = std::max(worst.latency, machine.route(rank, hierarchy.order[nearest]).latency);
    machine.for_each_link(rank, hierarchy.order[nearest], [&](Link link) {
      if (link % 2 == 0) worst.per_byte = std::max(worst.per_byte, loads[link] += machine.per_byte(link));
    });
  }
}

void Workers::spare(const Machine& machine, Rank rank) {
  contributors = {
      {rank, static_cast<Rank>(std::ranges::find(hierarchy.order, rank) - hierarchy.order.begin())}};
  contributor_route = hierarchy.tiers.front().worst;
  contributor_route.per_byte = machine.port(rank).per_byte / machine.protocol().lanes;
}

void LevelTime::add(const Stage& stage) {
  const auto& [members, sizes] = workers_->shapes[stage.tier];
  if (std::exchange(tier_, stage.tier) != stage.tier)
    std::tie(fewest_left_, most_left_) = std::pair(members.min, members.max);
  const Rank fewest = fewest_left_ / stage.groups_left_of(fewest_left_);
  fewest_left_ = stage.groups_left_of(fewest_left_);
  most_left_ = stage.groups_left_of(most_left_);
  const double smallest = most_left_ == 1 ? sizes.min : smallest_ * fewest;
  const double largest = most_left_ == 1 ? sizes.max : largest_ * stage.radix;

  const Tier& tier = workers_->hierarchy.tiers[stage.tier];
  if (stage.onto > 0) {
    gather(stage.radix, tier);
    speakers_ = std::min(stage.onto / smallest, 1.0);
    silent_skew_ = largest / smallest;
  } else if (stage.mode == Level::Mode::Scatter) {
    scatter(stage, tier, smallest);
    fewest_owners_ = smallest;
    most_owners_ = std::max(smallest, largest);
  } else {
    exchange(stage.radix, tier);
  }
  smallest_ = smallest;
  largest_ = largest;
}

void LevelTime::add_combining(Burst burst) {
  burst.combine = combine_cost(*machine_, problem_->op, workers_->slowest, static_cast<Bytes>(burst.bytes));
  rounds_.add(burst);
}

// Among unequal subgroups a slice overlaps several of the next level's, and each overlap is a message.
void LevelTime::scatter(const Stage& stage, const Tier& tier, double smallest) {
  const double radix = stage.radix;
  const bool first = buffers_ == 0;
  const double skew = most_owners_ / fewest_owners_;
  const double old_slice = bytes_ / fewest_owners_;
  const double new_slice = bytes_ / smallest;
  const double others = std::clamp(smallest / fewest_owners_ - (first ? 0 : 1), 0.0, radix - 1);
  const double moved = std::max(old_slice * (radix - 1) / radix, new_slice * others);
  const double sent = bytes_ / largest_ * (radix - 1) / radix;
  const double messages = skew > 1 ? radix * (1 + skew) / 2 : radix - 1;
  Burst burst{messages,
              messages,
              moved / std::max(messages, 1.0),
              tier.worst,
              tier.worst.per_byte * moved,
              shared_time(tier, sent, sent)};
  buffers_ += new_slice * radix / bytes_;
  const std::vector<Contributor>& contributors = workers_->contributors;
  if (first && !contributors.empty()) {
    const std::size_t most =
        (contributors.size() * static_cast<std::size_t>(radix) - 1) / workers_->hierarchy.order.size() + 1;
    const auto guests = static_cast<double>(most);
    burst.receives += guests;
    burst.bytes = new_slice;
    burst.port += tier.worst.per_byte * guests * new_slice;
    burst.guest = workers_->contributor_route.per_byte * bytes_;
    burst.route.latency = std::max(burst.route.latency, workers_->contributor_route.latency);
    buffers_ += guests * new_slice / bytes_;
  }
  stage.ring ? pass_round_ring(stage, tier, bytes_ / radix) : add_combining(burst);

  burst.hands_back = true;
  burst.repeats = skew == 1;
  std::swap(burst.sends, burst.receives);
  if (has_root(problem_->collective)) {  // only its group hands back
    burst.sends = 0;
    burst.port = tier.worst.per_byte * old_slice * (radix - 1) / radix;
    burst.uplink = shared_time(tier, sent, sent * largest_ / tier.sizes.front());
    burst.guest = {};
    if (first && std::ranges::count(contributors, problem_->root, &Contributor::rank) > 0) {
      burst.receives = radix;
      burst.by_guest = true;
      burst.port = tier.worst.per_byte * new_slice;
      burst.guest = machine_->port(problem_->root).per_byte * bytes_;
    }
  }
  rounds_.add(burst);
}

// Off the root of a reduce, the sums need room beside the messages.
void LevelTime::pass_round_ring(const Stage& stage, const Tier& tier, double slice) {
  const Rank copied = stage.in_halves ? stage.radix / 2 : 1;
  for (Rank turn = 0; turn + 1 < stage.radix; ++turn)
    add_combining(
        {.sends = 1, .receives = 1, .bytes = slice, .route = tier.worst, .in_transport = turn >= copied});
  if (has_root(problem_->collective)) buffers_ += 0.5;
}

// Within a host. The way back is one write that all read.
void LevelTime::gather(double radix, const Tier& tier) {
  const double slice = bytes_ / fewest_owners_;
  add_combining({.receives = radix - 1, .bytes = slice, .route = tier.worst});
  rounds_.add({.sends = radix - 1,
               .receives = 1,
               .bytes = slice,
               .route = tier.worst,
               .hands_back = true,
               .repeats = true});
  buffers_ += (radix - 1) / fewest_owners_;
}

void LevelTime::exchange(double radix, const Tier& tier) {
  const double others = radix - 1;
  const double slice = bytes_ / fewest_owners_;
  const double pieces = most_owners_ > fewest_owners_ ? 1 + most_owners_ / fewest_owners_ : 1;
  Burst burst{.receives = others * pieces,
              .bytes = slice / pieces,
              .route = tier.worst,
              .port = tier.worst.per_byte * slice * others};
  if (has_root(problem_->collective)) {
    burst.uplink = shared_time(tier, bytes_ / largest_ * others, bytes_ / largest_ * others / radix);
    burst.posted_ahead = true;
  } else {
    const double skew = std::max(1.0, largest_ / most_owners_ / (smallest_ / fewest_owners_) / silent_skew_);
    burst.sends = burst.receives * skew;
    burst.port *= skew;
    const double sent = bytes_ / most_owners_ * others * speakers_;
    burst.uplink = shared_time(tier, sent, sent);
    burst.repeats = pieces == 1;
    burst.combines_last = others > 1;
  }
  buffers_ += others / fewest_owners_;
  add_combining(burst);
}

}  // namespace treefold::planner
