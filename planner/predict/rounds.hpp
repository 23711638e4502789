#pragma once

#include "planner/costs/machine.hpp"

namespace treefold::planner {

// Messages that all ranks start together, as the busiest rank sees them.
struct Burst {
  double sends = 0;
  double receives = 0;
  double bytes = 0;  // of each message
  Route route;
  Seconds port{};              // the time that they all take on an owner's port,
  Seconds uplink{};            // on what several ranks share,
  Seconds guest{};             // and on a contributor's links
  Seconds combine{};           // of each message
  bool combines_last = false;  // only once all have arrived
  bool posted_ahead = false;
  bool by_guest = false;  // a contributor receives, and not an owner
  bool hands_back = false;
  bool repeats = false;       // all of a rank's sends carry the same bytes
  bool in_transport = false;  // and those were made where they are sent from
};

// The estimate of a plan that is a series of bursts. It only shortlists: the replay is the model.
class Rounds {
 public:
  explicit Rounds(const Machine& machine) : machine_(&machine) {}

  void add(const Burst& burst);

  // Of this many segments, one after another or overlapped.
  [[nodiscard]] Seconds time(std::size_t segments, bool pipelined, bool has_root) const;
  [[nodiscard]] double messages() const { return messages_; }  // of one rank

 private:
  const Machine* machine_;
  // Sums over the bursts.
  Seconds time_{}, cpu_{}, ports_{}, uplinks_{}, guests_{};
  Seconds wire_{};    // of each one's busiest link
  Seconds queued_{};  // on uplinks that several segments may share at once
  double messages_ = 0;
  // Maxima.
  Seconds longest_wire_{};
  Seconds port_flight_{};    // the latency of a burst that only ports limit
  Seconds uplink_flight_{};  // and of the others
  double bunching_ = 0;      // from 0 to 1: how far the first two segments travel as one
};

}  // namespace treefold::planner
