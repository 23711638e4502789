#pragma once

#include <span>

#include "planner/costs/profile.hpp"
#include "planner/inputs/slurm_topology.hpp"

namespace treefold::inputs {

// The Profile of a network that nobody has measured, with built-in costs within hosts. `links` has what one
// link costs at each level: a host's port, a lowest switch's uplink, and so on; the last holds for the rest.
// Switches that share what lies below them act as one, and their links add up.
planner::Profile typed_profile(const SwitchNetwork& network, std::span<const planner::Uplink> links,
                               Notes& notes);

// Makes every host of a typed profile like those that were measured, and as full.
void copy_host_costs(const planner::Profile& measured, planner::Profile& typed);

// So that the profile, once saved, stands for a job with so many ranks on each of its hosts.
void set_ranks_a_host(planner::Profile& profile, planner::Rank ranks);

}  // namespace treefold::inputs
