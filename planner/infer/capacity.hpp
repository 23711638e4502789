#pragma once

#include "planner/costs/profile.hpp"
#include "planner/infer/distances.hpp"

// What a network carries, once its groups and latencies are known. Each needs those before it.
namespace treefold::planner {

// Rates within the share `tolerance` of each other count as equal.
void measure_ports(Profile& profile, Prober& prober, double tolerance, Dice& dice);

// The network's link class and protocol. It takes the CPUs' time out of the ports' latencies.
void measure_messages(Profile& profile, Prober& prober, Distances& distances);

void measure_uplinks(Profile& profile, Prober& prober, Dice& dice);
void measure_backplanes(Profile& profile, Prober& prober, double tolerance, Dice& dice);

}  // namespace treefold::planner
