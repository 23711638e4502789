#include "planner/predict/rounds.hpp"

#include "planner/predict/constants.hpp"

namespace treefold::planner {

// Messages that share a port arrive in a bunch at the end, and the receiver then has a backlog.
void Rounds::add(const Burst& burst) {
  if (burst.receives == 0 && burst.sends == 0) return;
  MessageCost cost = machine_->message(burst.route.reach, static_cast<Bytes>(burst.bytes));
  if (burst.in_transport) cost.send = machine_->resend_time(burst.route.reach, cost.bytes);
  const Seconds fold = fold_time(burst.route.reach, cost.receive, burst.combine);
  const Seconds take = burst.combines_last ? cost.receive : fold;
  const Seconds resend = burst.repeats ? machine_->resend_time(burst.route.reach, cost.bytes) : cost.send;
  const Seconds sending = cost.send * std::min(burst.sends, 1.0) + resend * std::max(burst.sends - 1, 0.0);
  const Seconds flight = hop_over(burst.route, cost).flight;
  const Protocol& protocol = machine_->protocol();
  const Seconds port = burst.port * cost.load * (burst.sends > 0 ? protocol.duplex : 1) /
                       std::clamp(burst.receives, 1.0, protocol.lanes);
  const Seconds uplink = burst.uplink * cost.load;
  const Seconds wire = std::max({port, uplink, burst.guest * cost.load});
  const double messages = std::max(burst.receives, 1.0);

  const Seconds last_arrival = flight + std::max(sending + wire / messages, cost.send + wire);
  const Seconds spacing = burst.sends == 0 ? Seconds{} : resend;
  const Seconds backlog =
      std::max(take - spacing, wire > sending ? take * kBunched : Seconds{}) * (messages - 1);
  if (messages_ == 0 && wire > sending) bunching_ = 1 - sending / wire;
  time_ += std::max(last_arrival + take + backlog, sending + take * burst.receives);
  if (burst.combines_last) time_ += burst.combine * burst.receives;

  cpu_ += burst.by_guest ? cost.send : sending + fold * burst.receives;
  if (!burst.hands_back) guests_ += burst.guest * cost.load;
  ports_ += port;
  uplinks_ += uplink;
  wire_ += wire;
  longest_wire_ = std::max(longest_wire_, wire);
  Seconds& longest_flight = uplink > port ? uplink_flight_ : port_flight_;
  if (burst.posted_ahead) queued_ += uplink;
  if (!burst.posted_ahead) longest_flight = std::max(longest_flight, flight + cost.send + cost.receive);
  messages_ += burst.sends > 0 ? burst.sends : 1 / (messages + 1);
}

// In a pipeline a message has one pass in which to arrive, which leaves its link idle for part of its
// latency. Filling and draining overlap only bursts that use different links.
Seconds Rounds::time(std::size_t segments, bool pipelined, bool has_root) const {
  const auto count = static_cast<double>(segments);
  if (!pipelined) return time_ * count;
  // A contributor that waits for results has too few segments under way to keep both directions busy.
  const Seconds round_trip = has_root ? Seconds{} : guests_ * (1 + kBunched * bunching_);
  const Seconds pass =
      std::max({cpu_, longest_wire_, uplinks_, round_trip, (uplinks_ + uplink_flight_) * kInStep,
                (std::max(longest_wire_, ports_) + port_flight_) * kInStep});
  const Seconds paired = (std::max(wire_ - pass, Seconds{}) + queued_ * kQueued) * bunching_ * bunching_;
  const Seconds overlapped = std::max(time_ - longest_wire_, ports_ + 2 * port_flight_);
  const Seconds last = overlapped + std::max(time_ - overlapped, Seconds{}) * bunching_;
  return std::max(pass * (count - 1) + time_ + paired, std::max(ports_, pass) * (count - 1) + last);
}

}  // namespace treefold::planner
