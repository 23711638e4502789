#include "planner/predict/network.hpp"
#include "planner/predict/constants.hpp"

namespace treefold::planner {

void Network::carry(Message message, Rank from, Rank to, double bytes, Seconds start) {
  starts_.emplace(start, static_cast<std::int32_t>(flows_.size()));
  const double weight = kLeastLatency / (kLeastLatency + machine_.route(from, to).latency);
  flows_.push_back({message, from, to, 0, bytes, weight});
}

std::optional<Network::Arrival> Network::next() {
  while (!starts_.empty() || !alarms_.empty()) {
    if (alarms_.empty() || (!starts_.empty() && starts_.top().first < alarms_.top().first)) {
      const auto [time, flow] = starts_.top();
      starts_.pop();
      if (!start(flow, time)) return Arrival{flows_[flow].message, time};
      continue;
    }
    const auto [time, link] = alarms_.top();
    alarms_.pop();
    SharedLink& shared = links_[link];
    if (time != shared.alarm) continue;
    shared.alarm = Seconds::max();
    if (time < shared.next_end) {
      alarms_.emplace(shared.alarm = shared.next_end, link);
      continue;
    }
    catch_up(link, time);
    Passage& flow = flows_[shared.ends.top().second];
    shared.ends.pop();
    shared.weight = shared.ends.empty() ? 0 : shared.weight - flow.weight;
    schedule(link);
    if (--flow.links_left == 0) return Arrival{flow.message, time};
  }
  return std::nullopt;
}

// False if no link limits the flow.
bool Network::start(std::int32_t index, Seconds now) {
  Passage& flow = flows_[index];
  machine_.for_each_link(flow.from, flow.to, [&](Link link) {
    if (machine_.per_byte(link) == Seconds{}) return;
    catch_up(link, now);
    SharedLink& shared = links_[link];
    const bool both_ways = !links_[link ^ 1].ends.empty();
    shared.ends.emplace(
        shared.served + flow.bytes / flow.weight * (both_ways ? machine_.protocol().duplex : 1), index);
    shared.weight += flow.weight;
    ++flow.links_left;
    schedule(link);
  });
  return flow.links_left > 0;
}

void Network::catch_up(Link link, Seconds now) {
  SharedLink& shared = links_[link];
  if (!shared.ends.empty()) {
    shared.served += (now - shared.updated) / (machine_.per_byte(link) * shared.weight);
  }
  shared.updated = now;
}

void Network::schedule(Link link) {
  SharedLink& shared = links_[link];
  if (shared.ends.empty()) return;
  const double bytes = std::max(0.0, shared.ends.top().first - shared.served);
  const Seconds wait = machine_.per_byte(link) * bytes * shared.weight;
  shared.next_end = shared.updated + wait;
  if (shared.next_end < shared.alarm) alarms_.emplace(shared.alarm = shared.next_end, link);
}

}  // namespace treefold::planner
