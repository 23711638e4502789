#pragma once

#include "planner/costs/profile.hpp"
#include "planner/infer/prober.hpp"

namespace treefold::planner {

// The groups, links and costs of messages of a network of two or more hosts, from timings alone. The hosts
// have no names yet.
Profile infer_network(std::size_t hosts, Prober& prober);

// What messages cost between two ranks of one host, by size.
std::vector<MessageCost> costs_within_host(HostPair ranks, Prober& prober);

}  // namespace treefold::planner
