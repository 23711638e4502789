#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <random>
#include <set>

#include "planner/costs/profile.hpp"
#include "planner/infer/prober.hpp"

namespace treefold::planner {

// Relative standard deviations.
struct Noise {
  double jitter = 0;    // new in every probe
  double per_pair = 0;  // the same whenever one pair is probed
  double stalls = 0;    // the share of probes that take ten times as long
};

// A known network that answers probes as the real one would, sharing links max-min fairly.
class ModelNetwork final : public Prober {
 public:
  explicit ModelNetwork(Profile truth, Noise noise = {}, unsigned seed = 1)
      : truth_(std::move(truth)), noise_(noise), random_(seed) {}

  Bytes rendezvous = 12'000;
  std::size_t probes = 0;
  std::size_t rounds = 0;  // of disjoint pairs

  std::vector<Seconds> latencies(std::span<const HostPair> pairs) override {
    count(pairs);
    std::vector<Seconds> times;
    for (const HostPair pair : pairs) {
      const auto bias =
          biases_.try_emplace(std::minmax(pair.from, pair.to), around_one(noise_.per_pair)).first;
      const double stall = std::bernoulli_distribution(noise_.stalls)(random_) ? 10 : 1;
      times.push_back(latency(pair) * bias->second * around_one(noise_.jitter) * stall);
    }
    return times;
  }

  std::vector<double> bandwidths(std::span<const HostPair> pairs) override {
    count(pairs);
    std::vector<double> rates;
    for (const HostPair pair : pairs) rates.push_back(fair_rates({pair})[0] * around_one(noise_.jitter));
    return rates;
  }

  MessageReading message(HostPair pair, Bytes bytes) override {
    const Seconds wire(static_cast<double>(bytes) / fair_rates({pair})[0]);
    const double crossings = bytes >= rendezvous ? 3 : 1;
    return {{bytes, {}, (latency(pair) * crossings + wire) * around_one(noise_.jitter), {}},
            bytes >= rendezvous};
  }

  std::vector<Seconds> flood(std::span<const Flow> flows) override {
    ++rounds;
    std::map<std::size_t, double> left;
    for (std::size_t i = 0; i < flows.size(); ++i) left[i] = static_cast<double>(flows[i].bytes);
    std::vector<Seconds> arrivals(flows.size());
    for (double now = 0; !left.empty();) {
      std::vector<HostPair> pairs;
      for (const auto& [flow, bytes] : left) pairs.push_back(flows[flow].ends);
      const std::vector<double> rates = fair_rates(pairs);
      double step = HUGE_VAL;
      for (std::size_t i = 0; const auto& [flow, bytes] : left) step = std::min(step, bytes / rates[i++]);
      now += step;
      for (std::size_t i = 0; auto& [flow, bytes] : left) {
        bytes -= step * rates[i++];
        arrivals[flow] = Seconds(now) + latency(flows[flow].ends) * (flows[flow].bytes >= rendezvous ? 3 : 1);
      }
      std::erase_if(left, [](const auto& entry) { return entry.second < 1; });
    }
    return arrivals;
  }

  [[nodiscard]] Seconds latency(HostPair pair) const {
    const auto [earlier, later] = std::minmax(pair.from, pair.to);
    if (!truth_.hosts[later].latencies.empty()) return truth_.hosts[later].latencies[earlier];
    Seconds sum{};
    for (const auto& [link, up] : route(pair)) sum += link->latency;
    return sum;
  }

 private:
  using Lane = std::pair<const Uplink*, bool>;  // a link and a direction

  [[nodiscard]] std::vector<Lane> route(HostPair pair) const {
    std::vector<Lane> lanes{{&truth_.hosts[pair.from].port, true}, {&truth_.hosts[pair.to].port, false}};
    std::size_t from = truth_.hosts[pair.from].group;
    for (std::size_t to = truth_.hosts[pair.to].group; from != to;) {
      const bool up = from > to;
      const Group& group = truth_.groups[up ? from : to];
      lanes.emplace_back(&group.uplink, up);
      (up ? from : to) = *group.parent;
    }
    if (from == 0 && backplane_.bytes_per_second > 0) lanes.emplace_back(&backplane_, true);
    return lanes;
  }

  [[nodiscard]] std::vector<double> fair_rates(const std::vector<HostPair>& pairs) const {
    std::map<Lane, std::vector<std::size_t>> users;
    for (std::size_t i = 0; i < pairs.size(); ++i) {
      for (const Lane& lane : route(pairs[i])) users[lane].push_back(i);
    }
    std::vector<double> rates(pairs.size());
    while (std::count(rates.begin(), rates.end(), 0) > 0) {
      std::multimap<double, Lane> by_share;
      for (const auto& [lane, flows] : users) {
        double spare = lane.first->bytes_per_second;
        int open = 0;
        for (const std::size_t flow : flows) spare -= rates[flow], open += rates[flow] == 0 ? 1 : 0;
        if (open > 0) by_share.emplace(spare / open, lane);
      }
      for (auto [tight, end] = by_share.equal_range(by_share.begin()->first); tight != end; ++tight) {
        for (const std::size_t flow : users[tight->second]) {
          if (rates[flow] == 0) rates[flow] = tight->first;
        }
      }
    }
    return rates;
  }

  double around_one(double deviation) { return std::exp(deviation * std::normal_distribution<>()(random_)); }

  void count(std::span<const HostPair> pairs) {
    std::vector<std::size_t> free_at(truth_.hosts.size());
    for (const auto [from, to] : pairs)
      free_at[from] = free_at[to] = std::max(free_at[from], free_at[to]) + 1;
    probes += pairs.size();
    rounds += *std::max_element(free_at.begin(), free_at.end());
  }

  Profile truth_;
  Uplink backplane_{{}, truth_.groups[0].backplane};
  Noise noise_;
  std::mt19937 random_;
  std::map<std::pair<HostIndex, HostIndex>, double> biases_;
};

}  // namespace treefold::planner
