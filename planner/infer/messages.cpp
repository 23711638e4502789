// What a message costs by its size. A near and a far pair tell how much of its delay grows with the path's
// latency, and many senders to one receiver tell how much of a link it takes.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>

#include "planner/infer/capacity.hpp"
#include "planner/infer/network.hpp"
#include "planner/infer/paths.hpp"
#include "planner/infer/statistics.hpp"

namespace treefold::planner {
namespace {

constexpr Bytes kTinyMessage = 8;
constexpr Bytes kLongMessage = Bytes{256} << 10;  // past every eager protocol
constexpr std::size_t kMostSenders = 8;

// Calls `measure` for ascending sizes, until a long one takes so long that only bandwidth counts.
template <class Measure>
void climb_sizes(Measure measure) {
  constexpr Seconds kSlowEnough = std::chrono::milliseconds(5);
  for (Bytes bytes = kTinyMessage; bytes <= Prober::kLargestMessage;
       bytes *= bytes < 128 || bytes >= kLongMessage / 4 ? 4 : 2) {
    if (measure(bytes) > kSlowEnough && bytes >= kLongMessage / 4) return;
  }
}

// Two hosts whose link is typical of the network's best: fast ports, in one group if there are such.
HostPair reference_pair(const Profile& profile) {
  std::vector<HostIndex> hosts(profile.hosts.size());
  std::iota(hosts.begin(), hosts.end(), 0);
  std::ranges::stable_sort(hosts, {}, [&](HostIndex index) {
    const Host& host = profile.hosts[index];
    return std::tuple(host.group, -host.port.bytes_per_second, host.port.latency);
  });
  const auto merit = [&](HostPair pair) {
    return std::pair(profile.hosts[pair.from].group == profile.hosts[pair.to].group,
                     path_between(profile, pair).bytes_per_second);
  };
  std::vector<HostPair> pairs;
  for (std::size_t i = 1; i < hosts.size(); ++i) pairs.push_back({hosts[i - 1], hosts[i]});
  const auto best = merit(std::ranges::max(pairs, {}, merit));
  std::erase_if(pairs, [&](HostPair pair) { return merit(pair) != best; });
  return pairs[(pairs.size() - 1) / 2];
}

class MessageSurvey {
 public:
  MessageSurvey(Profile& profile, Prober& prober, Distances& distances)
      : profile_(profile), prober_(prober), near_(reference_pair(profile)), resolution_(distances.jitter()) {
    std::vector<HostPair> inward;
    for (HostIndex host = 0; host < profile.hosts.size(); ++host) {
      if (host != near_.to) inward.push_back({host, near_.to});
    }
    distances.learn(inward);
    const auto distance = [&](HostPair pair) { return distances(pair.from, pair.to); };
    std::ranges::stable_sort(inward, {}, distance);
    // Senders at one distance, so that their messages arrive together.
    for (auto first = inward.begin(); first != inward.end() && senders_.size() < kMostSenders; ++first) {
      const auto end = std::find_if(first, inward.end(), [&](HostPair pair) {
        return distance(pair) > distance(*first) * (1.02 + resolution_);
      });
      if (end - first > std::ssize(senders_))
        senders_.assign(first, first + std::min<std::ptrdiff_t>(end - first, kMostSenders));
    }

    const MessageCost tiny = prober.message(near_, kTinyMessage).cost;
    leave_out_cpu_time(profile, tiny.send + tiny.receive);
    path_ = path_between(profile, near_);
    further_ = Seconds(distance(inward.back()) - distance(near_));
    if (further_.count() > distance(near_) * (0.25 + resolution_)) {
      far_ = inward.back();
      far_rate_ = prober.bandwidths({&*far_, 1}).front();
    }
    if (senders_.size() < 2) return;
    // Each sender adds this much to the time of the one before, so all take that and the lone one's.
    incast_per_byte_ = incast_gap(kLongMessage, {}, 0) / kLongMessage;
    const auto senders = static_cast<double>(senders_.size());
    const double lanes = senders / (1 + (senders - 1) * incast_per_byte_.count() *
                                            profile.hosts[near_.to].port.bytes_per_second);
    if (lanes > 1.2 + 4 * resolution_) profile.protocol.lanes = lanes;
  }

  void run() {
    profile_.protocol.rendezvous = 2 * Prober::kLargestMessage;
    climb_sizes([&](Bytes bytes) { return measure(bytes); });
    find_steps();
    std::vector<MessageCost> costs;
    for (const auto& [bytes, cost] : points_) costs.push_back(cost);
    // Past the last point bandwidth alone should count, and not the slope of two noisy points.
    costs.push_back(costs.back());
    costs.back().bytes *= 2;
    profile_.links.push_back({Reach::Network, std::move(costs)});

    const Bytes bytes = flow_bytes(path_.bytes_per_second, path_.latency);
    const Seconds one_way = last_arrival({{near_, bytes}});
    const Seconds extra = last_arrival({{near_, bytes}, {{near_.to, near_.from}, bytes}}) - one_way;
    profile_.protocol.duplex =
        1 +
        (extra > one_way * resolution_ ? std::min(extra.count() * path_.bytes_per_second / bytes, 1.0) : 0);
  }

 private:
  // A disturbance only ever adds time.
  Seconds last_arrival(const std::vector<Flow>& flows) {
    Seconds least = Seconds::max();
    for (int tries = prober_.exact ? 1 : 3; tries > 0; --tries)
      least = std::min(least, std::ranges::max(prober_.flood(flows)));
    return least;
  }

  // What each further sender adds, beyond the receiver's CPU time; none unless it is clear of the noise.
  Seconds incast_gap(Bytes bytes, Seconds receive, double noise) {
    std::vector<Flow> flows;
    for (const HostPair& pair : senders_) flows.push_back({pair, bytes});
    const Seconds all = last_arrival(flows);
    const auto others = static_cast<double>(flows.size() - 1);
    const Seconds extra = all - last_arrival({flows.back()}) - receive * others;
    return extra > all * noise ? extra / others : Seconds{};
  }

  Seconds measure(Bytes bytes) {
    const MessageReading near = prober_.message(near_, bytes);
    if (near.holds_sender) profile_.protocol.rendezvous = std::min(profile_.protocol.rendezvous, bytes);
    const auto size = static_cast<double>(bytes);
    MessageCost cost = near.cost;
    if (bytes == kTinyMessage) least_receive_ = cost.receive;
    const bool may_show = incast_per_byte_ * size * kMostSenders > near.whole() * resolution_ / kMostSenders;
    if (bytes < kLongMessage && may_show) {
      const double load = incast_gap(bytes, cost.receive, resolution_) / (incast_per_byte_ * size);
      // Less than 1 is mostly noise, or a receiver that works while later messages arrive.
      cost.load = load > (prober_.exact ? 0.5 : 1) ? load : 1;
    }

    const Seconds wire(size * cost.load / path_.bytes_per_second);
    if (far_ && bytes > kLongMessage / 2) {  // the wire's time would drown the difference
      cost.crossings = points_.rbegin()->second.crossings;
    } else if (far_) {
      const Seconds extra = prober_.message(*far_, bytes).whole() - near.whole() -
                            wire * (path_.bytes_per_second / far_rate_ - 1);
      cost.crossings =
          std::abs(extra / further_ - 1) > 0.01 + resolution_ ? std::max(extra / further_, 0.0) : 1;
    }
    // Without a progress thread a receiver's time holds the transfer's too.
    const Seconds least_receive = std::min(cost.receive, least_receive_);
    const Seconds spare = std::max(cost.delay + cost.receive - wire - least_receive, Seconds{});
    if (spare < path_.latency * cost.crossings * (0.99 - resolution_))
      cost.crossings = std::max(spare / path_.latency, 0.5);
    const Seconds rest = std::max(spare - path_.latency * cost.crossings, Seconds{}) + least_receive;
    cost.receive = std::min(cost.receive, rest);
    cost.delay = rest - cost.receive;
    points_[bytes] = cost;
    return near.whole();
  }

  // Protocols change at sizes of their own. Bisects where neighbouring points differ most.
  void find_steps() {
    constexpr int kMostExtraPoints = 24;
    constexpr double kFinest = 1.1;
    const auto ratio = [](double a, double b) { return std::max(a, b) / std::max(std::min(a, b), 1e-12); };
    const auto fixed_part = [&](const MessageCost& cost) {
      return (cost.send + cost.delay + cost.receive + path_.latency * cost.crossings).count();
    };
    for (int extra = prober_.exact ? kMostExtraPoints : kMostExtraPoints / 4; extra > 0; --extra) {
      std::pair<double, Bytes> widest{0, 0};
      for (auto low = points_.begin(), high = std::next(low);
           high != points_.end() && low->first < kLongMessage / 2; low = high++) {
        const double step = std::max(ratio(low->second.load, high->second.load),
                                     ratio(fixed_part(low->second), fixed_part(high->second)));
        const double width = ratio(low->first, high->first);
        const auto middle =
            static_cast<Bytes>(std::sqrt(static_cast<double>(low->first * high->first))) / 8 * 8;
        if (step > kFinest + resolution_ && width > kFinest && middle > low->first)
          widest = std::max(widest, {std::log(step) * std::log(width), middle});
      }
      if (widest.second == 0) return;
      measure(widest.second);
    }
  }

  Profile& profile_;
  Prober& prober_;
  HostPair near_;
  double resolution_;
  Uplink path_;  // of the near pair
  std::optional<HostPair> far_;
  Seconds further_{};
  double far_rate_ = 0;
  std::vector<HostPair> senders_;
  Seconds incast_per_byte_{};
  Seconds least_receive_{};
  std::map<Bytes, MessageCost> points_;
};

}  // namespace

void measure_messages(Profile& profile, Prober& prober, Distances& distances) {
  MessageSurvey(profile, prober, distances).run();
}

std::vector<MessageCost> costs_within_host(HostPair ranks, Prober& prober) {
  std::vector<MessageCost> costs;
  climb_sizes([&](Bytes bytes) {
    const MessageReading reading = prober.message(ranks, bytes);
    costs.push_back(reading.cost);
    return reading.whole();
  });
  discard_disturbed(costs);
  return costs;
}

}  // namespace treefold::planner
