#include <algorithm>

#include "planner/infer/prober.hpp"
#include "planner/infer/statistics.hpp"
#include "runtime/measure/experiments.hpp"
#include "runtime/platform/clock.hpp"
#include "runtime/transport/backoff.hpp"

namespace treefold::runtime {
namespace {

using namespace std::chrono_literals;
using planner::median;
using planner::MessageCost;

constexpr Bytes kTiny = 8;
constexpr Bytes kKiB = 1024;

template <class Action>
double seconds_for(Action action) {
  const Seconds start = clock_now();
  action();
  return (clock_now() - start).count();
}

}  // namespace

void PairExperiment::meet() {
  if (!exact_) {
    round_trips(kTiny, kTiny, 1);
  } else if (leading_) {
    links_.receive(peer_, buffer_.first(kTiny));
  } else {
    links_.send(peer_, buffer_.first(kTiny));
  }
}

double PairExperiment::from_leader(double value) {
  const auto bytes = std::as_writable_bytes(std::span(&value, 1));
  leading_ ? links_.send(peer_, bytes) : links_.receive(peer_, bytes);
  return value;
}

Seconds PairExperiment::round_trips(Bytes out, Bytes back, int count) {
  const Seconds start = clock_now();
  for (int trip = 0; trip < count; ++trip) {
    if (leading_) {
      links_.send(peer_, buffer_.first(out));
      links_.receive(peer_, buffer_.first(back));
    } else {
      links_.receive(peer_, buffer_.first(out));
      links_.send(peer_, buffer_.first(back));
    }
  }
  return (clock_now() - start) / count;
}

// The median of as many samples as the budget allows. A sample is long enough for the clock not to matter.
Seconds PairExperiment::typical_round_trip(Bytes out, Bytes back, Seconds budget) {
  if (exact_) return round_trips(out, back, 1);
  const Seconds rough(from_leader(std::min(round_trips(out, back, 1), Seconds(1s)).count()));
  const int trips = static_cast<int>(std::clamp(20us / rough, 1.0, 32.0));
  std::vector<double> samples(static_cast<std::size_t>(std::clamp(budget / (rough * trips), 3.0, 101.0)));
  for (double& sample : samples) sample = round_trips(out, back, trips).count();
  return Seconds(median(samples));
}

Seconds PairExperiment::latency() {
  meet();
  const Seconds trip = typical_round_trip(kTiny, kTiny, 300us);
  // Even where times repeat exactly, one trip may share a link with the dispatcher's orders.
  return (exact_ ? std::min(trip, round_trips(kTiny, kTiny, 1)) : trip) / 2;
}

// The slope between two sizes leaves out latency, the protocol's handshake and a traffic shaper's burst.
double PairExperiment::bandwidth() {
  constexpr Bytes kFirst = 128 * kKiB;
  const Seconds long_enough = exact_ ? 0ms : 8ms;
  meet();
  const Seconds first = typical_round_trip(kFirst, kTiny, 1ms);
  const double growth = std::clamp(long_enough / first, 2.0, 1.0 * planner::Prober::kLargestMessage / kFirst);
  const auto bytes = static_cast<Bytes>(from_leader(growth) * kFirst);
  meet();
  const Seconds second = typical_round_trip(bytes, kTiny, long_enough);
  // Noise that hides the slope leaves the plain rate.
  if (second <= (exact_ ? 1.0 : 1.2) * first) return static_cast<double>(bytes) / second.count();
  return static_cast<double>(bytes - kFirst) / (second - first).count();
}

// The peer asks for the message late, and the leader sees whether its send had to wait for that.
bool PairExperiment::holds_sender(Bytes bytes, Seconds one_way) {
  const Seconds late = 4 * one_way;
  meet();
  if (leading_) return seconds_for([&] { links_.send(peer_, buffer_.first(bytes)); }) > late.count() / 2;
  wait_until(clock_now() + late, links_.crowded());
  links_.receive(peer_, buffer_.first(bytes));
  return false;
}

// The leader times the start of a send, and then a receive whose message has had time to arrive.
MessageCost PairExperiment::cpu_costs(Bytes bytes, Seconds one_way) {
  std::vector<double> sends;
  std::vector<double> receives;
  std::vector<double> readings;
  const int samples = exact_ ? 1 : static_cast<int>(std::clamp(500us / one_way, 1.0, 31.0));
  bool streamed = false;
  for (int sample = 0; sample < samples; ++sample) {
    if (!leading_) {
      round_trips(bytes, bytes, 1);
      continue;
    }
    Transfer transfer{};
    readings.push_back(seconds_for([] {}));
    sends.push_back(seconds_for([&] { links_.start_send(transfer, peer_, buffer_.first(bytes)); }));
    streamed = links_.shares_memory(peer_) && !Links::sent(transfer, kWaitingInLoops);
    for (Backoff backoff(links_.crowded()); !Links::sent(transfer, kWaitingInLoops); backoff.pause())
      links_.push_sends();
    links_.post(transfer, peer_, buffer_.first(bytes));
    wait_until(clock_now() + 3 * one_way, links_.crowded());
    receives.push_back(seconds_for([&] {
      for (Backoff backoff(links_.crowded()); !links_.received(transfer, kWaitingInLoops);) backoff.pause();
    }));
  }
  if (!leading_) return {};
  // A message larger than its ring keeps both ends copying all the time.
  if (streamed) return {bytes, one_way / 2, {}, one_way / 2};
  const auto net = [&](const std::vector<double>& times) {
    return Seconds(std::max(median(times) - median(readings), 0.0));
  };
  const Seconds both = net(sends) + net(receives);
  const double shrink = links_.shares_memory(peer_) && both > one_way ? one_way / both : 1;
  const Seconds send = std::min(shrink * net(sends), one_way);
  const Seconds receive = std::min(shrink * net(receives), one_way - send);
  return {bytes, send, one_way - send - receive, receive};
}

planner::MessageReading PairExperiment::message(Bytes bytes) {
  meet();
  const Seconds one_way(from_leader(typical_round_trip(bytes, bytes, 2ms).count() / 2));
  const MessageCost cost = cpu_costs(bytes, one_way);
  if (links_.shares_memory(peer_)) return {cost};
  // A disturbance can only make a send seem held.
  bool held = true;
  for (int tries = exact_ ? 1 : 3; tries > 0 && held; --tries)
    held = from_leader(holds_sender(bytes, one_way) ? 1 : 0) != 0;
  return {cost, held};
}

}  // namespace treefold::runtime
