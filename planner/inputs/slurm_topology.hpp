#pragma once

#include "planner/inputs/switch_network.hpp"

namespace treefold::inputs {

bool is_slurm_topology(std::string_view text);

// Every link of Slurm's topology.conf or topology.yaml, of switches or of blocks, or of what `scontrol show
// topology` prints. Included files are looked for beside `source`. Throws InputError.
SwitchNetwork parse_slurm_links(std::string_view text, std::string_view source);

// The same without its stray links, so that the switches which share anything can act as one.
SwitchNetwork parse_slurm_topology(std::string_view text, std::string_view source);

}  // namespace treefold::inputs
