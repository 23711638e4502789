#pragma once

#include <optional>
#include <queue>

#include "planner/costs/machine.hpp"

namespace treefold::planner {

// Times messages across ports and uplinks. Each link divides its capacity among the messages on it, in
// inverse proportion to their latencies, and a message has arrived once every link of its route has carried
// it.
class Network {
 public:
  using Message = std::int32_t;

  struct Arrival {
    Message message = 0;
    Seconds time{};
  };

  explicit Network(const Machine& machine) : machine_(machine), links_(machine.links()) {}

  // `start` is when the first byte reaches the links, and no earlier than the last delivery.
  void carry(Message message, Rank from, Rank to, double bytes, Seconds start);

  // The next to arrive, or nothing once all have.
  std::optional<Arrival> next();

 private:
  template <class T>
  using Soonest = std::priority_queue<T, std::vector<T>, std::greater<>>;

  struct Passage {
    Message message = 0;
    Rank from = 0;
    Rank to = 0;
    std::int32_t links_left = 0;
    double bytes = 0;
    double weight = 1;
  };

  struct SharedLink {
    Seconds updated{};
    double weight = 0;                              // of all its flows
    double served = 0;                              // bytes so far, for each unit of weight
    Soonest<std::pair<double, std::int32_t>> ends;  // the value of `served` at which each flow is through
    Seconds next_end{};
    Seconds alarm = Seconds::max();  // its entry in `alarms_`, never after `next_end`; other entries are void
  };

  bool start(std::int32_t flow, Seconds now);
  void catch_up(Link link, Seconds now);
  void schedule(Link link);

  const Machine& machine_;
  std::vector<SharedLink> links_;
  std::vector<Passage> flows_;
  Soonest<std::pair<Seconds, std::int32_t>> starts_;
  Soonest<std::pair<Seconds, Link>> alarms_;
};

}  // namespace treefold::planner
