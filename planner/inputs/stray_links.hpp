#pragma once

#include "planner/inputs/switch_network.hpp"

namespace treefold::inputs {

// Leaves two switches of a level with something in common only if they are twins: most of what lies below
// either lies below both. Otherwise the smaller, or else the earlier, keeps what they share, and a note says
// so. A switch that is left with nothing goes.
void drop_stray_links(SwitchNetwork& network);

}  // namespace treefold::inputs
