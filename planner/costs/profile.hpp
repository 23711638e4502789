#pragma once

#include <optional>
#include <string>
#include <vector>

#include "planner/base/types.hpp"

namespace treefold::planner {

// The smallest part of the machine that holds both ends of a link.
enum class Reach : std::uint8_t { Cache, Numa, Package, Host, Network };

// A message takes send + delay + receive, the paper's t_m. Across the network it also takes the latency of
// each port and uplink on its path and its time on the narrowest, so `delay` is only what the protocol adds.
struct MessageCost {
  Bytes bytes = 0;
  Seconds send{};        // the sender's CPU
  Seconds delay{};       // neither CPU
  Seconds receive{};     // the receiver's CPU
  double crossings = 1;  // how many times it pays the latency of its path; a handshake adds two
  double load = 1;       // how long each of its bytes takes a link, beside those of a long message
  bool operator==(const MessageCost&) const = default;
};

struct LinkClass {
  Reach reach = Reach::Host;
  std::vector<MessageCost> by_size;  // ascending; linear between points
  bool operator==(const LinkClass&) const = default;
};

// How the network treats all messages. These values stand in where a profile has none.
struct Protocol {
  Bytes rendezvous = Bytes{64} << 10;  // from this size a sender waits until its message has crossed
  double duplex = 1.05;                // how much longer bytes take on a link that is busy both ways
  double lanes = 1;  // how many messages a port carries at once, each as fast as if it were alone
  bool operator==(const Protocol&) const = default;
};

// The paper's t_c for a sum of doubles on a host whose slowdown is 1.
struct CombineCost {
  Bytes bytes = 0;
  Seconds time{};
  bool operator==(const CombineCost&) const = default;
};

// A full-duplex link towards the top of the network, shared by all that lies below it.
struct Uplink {
  Seconds latency{};
  double bytes_per_second = 0;
  bool operator==(const Uplink&) const = default;
};

// A rack or a site. Group 0 is the whole network and has no parent; parents come before their children.
struct Group {
  std::optional<std::size_t> parent;
  Uplink uplink;
  double backplane = 0;  // the bytes per second that its members can send each other in all; 0 for no limit
  std::string name;      // of its switch, if that is known
  bool operator==(const Group&) const = default;
};

struct Host {
  std::string name;
  std::size_t group = 0;
  Uplink port;
  double slowdown = 1;  // multiplies the combine cost
  // To each earlier host, where no tree of groups explains the latencies, as on a torus. All hosts have them
  // or none.
  std::vector<Seconds> latencies;
  bool operator==(const Host&) const = default;
};

// What a machine costs, keyed by host and locality so that it serves any job on those hosts.
struct Profile {
  std::vector<CombineCost> combine;  // ascending
  std::vector<LinkClass> links;      // the nearest class, or built-in costs, stand in for one not measured
  std::vector<Group> groups;
  std::vector<Host> hosts;
  Rank measured_ranks = 0;  // of the job that measured it, as a default for offline plans; 0 if unknown
  Protocol protocol;
  double memory_bandwidth =
      0;  // the bytes a second that all ranks of a host together copy or combine; 0 for no limit
  bool operator==(const Profile&) const = default;
};

// Where a rank runs. The indices are hwloc's logical ones, or -1 where the rank is not bound within one.
struct Placement {
  std::string host;
  int package = -1;
  int numa = -1;
  int cache = -1;  // the last level
  // The switches above the host, from the top, as in "top.leaf3"; empty if unknown. Only built-in costs use
  // it.
  std::string switch_path;
  bool operator==(const Placement&) const = default;
};

// What one combine by a user's operator costs.
struct OperatorCost {
  Seconds per_call{};
  Seconds per_byte{};
  bool operator==(const OperatorCost&) const = default;
};

}  // namespace treefold::planner
