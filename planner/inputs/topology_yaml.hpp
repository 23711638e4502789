#pragma once

#include "planner/inputs/switch_network.hpp"

namespace treefold::inputs {

bool is_topology_yaml(std::string_view text);

// Of the file's trees and blocks, the cluster's default, or else the first. Throws InputError.
SwitchNetwork parse_topology_yaml(const std::string& text, std::string_view source);

}  // namespace treefold::inputs
