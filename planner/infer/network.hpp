#pragma once

#include "planner/costs/profile.hpp"
#include "planner/infer/prober.hpp"

namespace treefold::planner {

// The groups, links and costs of messages of a network of two or more hosts, from timings alone. The hosts
// have no names yet.
Profile infer_network(std::size_t hosts, Prober& prober);

// Only its groups and their latencies, of which the CPUs take `cpu` in every probe. Each link gets `rate`.
Profile infer_latencies(std::size_t hosts, LatencyProber& prober, Seconds cpu, double rate);

// What messages cost between two ranks of one host, by size.
std::vector<MessageCost> costs_within_host(HostPair ranks, Prober& prober);

}  // namespace treefold::planner
