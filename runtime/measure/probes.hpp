#pragma once

#include "planner/costs/profile.hpp"
#include "runtime/transport/links.hpp"

// Measuring for a running job: a few messages between hosts, which all probe at once. Each function is
// collective over the ranks of `links`, and gives them all the same profile.
namespace treefold::runtime {

// Receiving is taken to cost what sending does.
void set_network_cpu_time(planner::Profile& profile, Seconds send);

// About how many messages follow one another in probe_latencies().
double latencies_in_a_row(std::size_t hosts);
// Between all pairs of hosts. The ports keep the rate of `guess`. Nothing if the timings make no sense.
std::optional<planner::Profile> probe_latencies(Links& links, std::span<const planner::Placement> placements,
                                                const planner::Profile& guess);

inline constexpr double kLatenciesToProbeRates = 50;
// Gives all ports the rate between rank 0 and its nearest host, and all uplinks that to its farthest.
planner::Profile probe_rates(planner::Profile profile, Links& links,
                             std::span<const planner::Placement> placements);

}  // namespace treefold::runtime
