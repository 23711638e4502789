#pragma once

#include <optional>
#include <span>

#include "planner/costs/profile.hpp"

namespace treefold::runtime {

class Links;

// Collective over the ranks of `links`, which carry nothing else meanwhile. Every rank gets the same Profile.
planner::Profile measure(Links& links, std::span<const planner::Placement> placements);

// The same, but it gives up on all ranks if it fails, or once it has taken this long.
std::optional<planner::Profile> measure_within(planner::Seconds time, Links& links,
                                               std::span<const planner::Placement> placements);

}  // namespace treefold::runtime
