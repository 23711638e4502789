#pragma once

#include <queue>

#include "planner/token/model/schedule.hpp"

namespace treefold::token {

using StopIndex = std::int32_t;
constexpr StopIndex kNoStop = -1;

// A visit of tokens to a node, where they merge and go on as one to a stop at a neighbour. A stop that only
// one token reaches is a relay.
struct Stop {
  Node node = 0;
  StopIndex next = kNoStop;  // none at the terminus
  bool own = false;          // the node's own token joins here
};

// Where the tokens go, without saying when: a tree of stops, in any order, each reached by some token.
using Itinerary = std::vector<Stop>;

// Times itineraries. It runs them backwards from the end, and a node with a choice takes the step that has
// the longest chain of work behind it.
class Stopwatch {
 public:
  Stopwatch(Node nodes, Costs costs) : costs_(costs), workers_(nodes) {}

  // The length. The members below describe the itinerary timed last.
  Rounds time(const Itinerary& stops);

  // By stop: how long before the end its first token must be there.
  [[nodiscard]] const std::vector<Rounds>& lead_times() const { return lead_; }
  [[nodiscard]] std::vector<Move> moves(const Itinerary& stops) const;
  // The stops of all itineraries so far: a measure of work that, unlike a clock, repeats.
  [[nodiscard]] std::int64_t stops_timed() const { return stops_timed_; }

 private:
  // Each stop but the terminus sends its token on, and there it is combined unless it is the first.
  struct Errand {
    enum class Kind : std::uint8_t { Send, Combine, Wake };
    Rounds urgency = 0;
    StopIndex place = 0;  // of the sending stop, in order_; for Wake, the node
    Kind kind = Kind::Send;
    auto operator<=>(const Errand&) const = default;
  };
  struct Event {
    Rounds time = 0;
    Errand task;
    bool operator<(const Event& other) const {
      return time != other.time ? time > other.time : task < other.task;
    }
  };
  struct Worker {
    Rounds free_at = 0;
    std::priority_queue<Errand> waiting;
  };
  // A stop, with its feeders (the stops that send to it) at places [first, end) of order_.
  struct Place {
    StopIndex stop = 0;
    StopIndex first = 0;
    StopIndex end = 0;
    Rounds to_send = 0;     // the longest chain of work up to the end of its send
    Rounds to_combine = 0;  // and of its combine at the next stop
  };

  void lay_out(const Itinerary& stops);
  void rank_feeders(const Itinerary& stops);
  void release(const Itinerary& stops, StopIndex stop, StopIndex feeder, Rounds time);
  void run(const Itinerary& stops, Errand task, Rounds time);
  [[nodiscard]] Node node_of(const Itinerary& stops, Errand task) const;

  Costs costs_;
  std::vector<Worker> workers_;
  std::vector<StopIndex> first_feeder_;
  std::vector<StopIndex> next_feeder_;
  std::vector<Place> order_;
  std::vector<StopIndex> feeders_end_;  // by stop
  std::priority_queue<Event> events_;
  std::vector<Errand> started_;
  std::vector<Rounds> lead_;
  std::int64_t stops_timed_ = 0;
};

}  // namespace treefold::token
