#pragma once

#include "planner/inputs/lines.hpp"

namespace treefold::inputs {

struct Switch {
  std::string name;
  std::vector<std::size_t> hosts;
  std::vector<std::size_t> switches;  // below it
  std::size_t level = 0;              // of switches below it, at most
};

// Hosts and switches may each hang on several switches.
struct SwitchNetwork {
  std::vector<std::string> hosts;
  std::vector<Switch> switches;
  Notes notes;
};

bool is_slurm_topology(std::string_view text);

// Slurm's topology.conf, of switches or of blocks, or what `scontrol show topology` prints. Throws
// InputError.
SwitchNetwork parse_slurm_topology(std::string_view text, std::string_view source);

}  // namespace treefold::inputs
