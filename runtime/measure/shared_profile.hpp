#pragma once

#include <optional>

#include "planner/costs/profile.hpp"
#include "runtime/measure/team.hpp"
#include "runtime/transport/links.hpp"

namespace treefold::runtime {

// The ranks at the ends of `links`.
Team team_of(const Links& links);

// Collective: every rank gets the same copy of rank 0's profile, with the names of the hosts, or nothing if
// that has none. The hosts are in the order of their first ranks.
std::optional<planner::Profile> share_profile(const std::optional<planner::Profile>& profile,
                                              const Team& team,
                                              std::span<const planner::Placement> placements);

}  // namespace treefold::runtime
