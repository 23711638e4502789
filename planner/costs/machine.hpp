#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <span>

#include "planner/costs/network_class.hpp"
#include "planner/costs/profile.hpp"

namespace treefold::planner {

// The transport's sizes. Ranks of a host pass pieces of up to a cell, which stay in their caches, through a
// pool of four. A piece shorter than the last is written again for each peer sooner than it is found in the
// pool.
inline constexpr Bytes kCellBytes = Bytes{64} << 10;
inline constexpr Bytes kLeastSharedBytes = 512;

// Built-in costs for these hosts, for when nothing was measured.
Profile builtin_profile(std::span<const Placement> placements, NetworkClass network = NetworkClass::Unknown,
                        WithinHost within = WithinHost::SharedMemory);

// One rank on each host of the profile, or `ranks` of them dealt to the hosts in blocks.
std::vector<Placement> placements_on(const Profile& profile, std::optional<Rank> ranks = {});

// One direction of a port or uplink, or a backplane; below Machine::links(). Even ones lead up, and a link ^
// 1 is its reverse.
using Link = std::int32_t;

// The ports and uplinks between two ranks, when nothing else uses them.
struct Route {
  Reach reach = Reach::Host;
  Seconds latency{};
  Seconds per_byte{};
};

// The parts of one message's time on an idle machine, in their order.
struct Hop {
  Seconds send{};
  Seconds flight{};
  Seconds wire{};
  Seconds receive{};
  [[nodiscard]] Seconds whole() const { return send + flight + wire + receive; }
};

inline Hop hop_over(const Route& route, const MessageCost& cost) {
  return {cost.send, cost.delay + route.latency * cost.crossings,
          route.per_byte * (static_cast<double>(cost.bytes) * cost.load), cost.receive};
}

// Within a host a rank combines straight out of shared memory, so receiving is no work of its own.
inline Seconds fold_time(Reach reach, Seconds receive, Seconds combine) {
  return reach == Reach::Network ? receive + combine : std::max(receive, combine);
}

// The costs between the ranks of one communicator.
class Machine {
 public:
  // Throws InputError if the profile lacks one of the hosts.
  Machine(const Profile& profile, std::span<const Placement> placements);

  // Built-in costs. The network is a guess, so plans for it hedge.
  static Machine unmeasured(std::span<const Placement> placements,
                            NetworkClass network = NetworkClass::Unknown,
                            WithinHost within = WithinHost::SharedMemory);

  // The paper's model: every combine takes t_c and every message t_m, whatever the size.
  static Machine uniform(Rank ranks, Seconds t_c, Seconds t_m);

  // The same, but every message takes so much longer, as when its sender must first serialise it.
  [[nodiscard]] Machine delayed_by(Seconds extra) const;

  // The same, but the network's messages take so many times the CPU time, and its links are so much faster.
  [[nodiscard]] Machine skewed(double factor) const;

  // The same for a message so long that every rank streams it from memory, and gets only its share of the
  // bandwidth. Nothing if that changes no cost.
  [[nodiscard]] std::optional<Machine> streaming(Bytes message) const;

  [[nodiscard]] Rank ranks() const { return static_cast<Rank>(spots_.size()); }
  // Whether the costs were measured or typed. Whether the order of combines is free is the Problem's to say.
  [[nodiscard]] bool measured() const { return measured_; }
  // The class that an unmeasured network's costs are guessed from.
  [[nodiscard]] NetworkClass guessed_class() const { return guessed_class_; }
  // Whether the network's speed is known, if only by its class.
  [[nodiscard]] bool knows_rates() const { return measured_ || guessed_class_ != NetworkClass::Unknown; }
  // An unmeasured machine without its class of network, transport and switches; any other as it is. The bits
  // of a result follow from this one, so they do not change with what a job can find out about its network.
  [[nodiscard]] const Machine& plain() const { return plain_ ? *plain_ : *this; }
  [[nodiscard]] Rank hosts() const { return hosts_; }
  [[nodiscard]] bool one_host() const { return hosts_ == 1; }
  [[nodiscard]] bool hosts_share_memory() const { return within_host_ == WithinHost::SharedMemory; }
  [[nodiscard]] bool in_shared_memory() const { return one_host() && hosts_share_memory(); }
  [[nodiscard]] const Protocol& protocol() const { return protocol_; }

  // The ranks, with those of each cache, host, rack and so on side by side.
  [[nodiscard]] std::vector<Rank> by_locality() const;
  // Grows with the part of the machine that holds both ranks. Within a host it is their Reach.
  [[nodiscard]] int separation(Rank a, Rank b) const;

  [[nodiscard]] Route route(Rank from, Rank to) const;
  [[nodiscard]] MessageCost message(Reach reach, Bytes bytes) const;
  // The sender's CPU time for bytes that it has just sent to another rank, or made where they are sent from.
  [[nodiscard]] Seconds resend_time(Reach reach, Bytes bytes) const;
  // The sizes between which all costs are linear.
  [[nodiscard]] std::vector<Bytes> corners() const;
  // Of a network message of any size: its least `crossings` or `load`.
  [[nodiscard]] double least(double MessageCost::*factor) const;
  // The paper's t_m: one message on an idle machine, both ends' CPU time included.
  [[nodiscard]] Seconds message_time(Rank from, Rank to, Bytes bytes) const;
  // The paper's t_c for a predefined operator.
  [[nodiscard]] Seconds combine_time(Rank rank, Bytes bytes) const;

  [[nodiscard]] Link links() const { return 2 * static_cast<Link>(nodes_.size()); }
  // When it is full, which for a port takes as many messages as it has lanes.
  [[nodiscard]] Seconds per_byte(Link link) const {
    return nodes_[link / 2].per_byte / nodes_[link / 2].lanes;
  }
  [[nodiscard]] bool is_backplane(Link link) const {
    return nodes_[nodes_[link / 2].parent].backplane == link / 2;
  }
  // The rank's own port, as a route that ends at the first switch.
  [[nodiscard]] Route port(Rank rank) const;

  template <class Visit>
  void for_each_link(Rank from, Rank to, Visit visit) const {
    Node up = spots_[from].host;
    for (Node down = spots_[to].host; up != down;) {
      if (nodes_[up].depth >= nodes_[down].depth) {
        visit(2 * up);
        up = nodes_[up].parent;
      } else {
        visit(2 * down + 1);
        down = nodes_[down].parent;
      }
    }
    if (nodes_[up].backplane != 0) visit(2 * nodes_[up].backplane);
  }

 private:
  using Node = std::int32_t;  // a group of the profile, or after those a backplane or a host in use

  struct Branch {
    Node parent = 0;
    int depth = 0;
    Seconds latency{};
    Seconds per_byte{};
    double slowdown = 1;
    double lanes = 1;
    std::size_t host = 0;  // in the profile
    Node backplane = 0;    // which lies below it and has no branches; 0 for none
  };

  struct Spot {
    Node host = 0;
    int package = -1;
    int numa = -1;
    int cache = -1;
  };

  Machine() = default;
  Node add_node(Node parent, const Uplink& uplink, double slowdown);
  [[nodiscard]] Reach reach(Rank a, Rank b) const;

  std::vector<Branch> nodes_{Branch{}};
  std::vector<Spot> spots_;
  std::array<std::vector<MessageCost>, static_cast<std::size_t>(Reach::Network) + 1> messages_;
  std::vector<CombineCost> combines_;
  std::vector<std::vector<Seconds>> latencies_;  // by host of the profile, if it lists them
  Protocol protocol_;
  Seconds streamed_byte_{};   // for a rank of the fullest host
  Seconds least_per_byte_{};  // within a host
  int deepest_ = 0;
  Rank hosts_ = 0;
  bool measured_ = true;
  NetworkClass guessed_class_ = NetworkClass::Unknown;
  WithinHost within_host_ = WithinHost::SharedMemory;
  std::shared_ptr<const Machine> plain_;
};

}  // namespace treefold::planner
