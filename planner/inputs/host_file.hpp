#pragma once

#include "planner/formats/lines.hpp"
#include "planner/inputs/notes.hpp"
#include "planner/plan/plan_set.hpp"

namespace treefold::inputs {

// The hosts of a job, in the order of their ranks.
struct HostSlots {
  std::vector<planner::HostRun> runs;
  bool counted = false;  // whether the user said how many ranks a host takes; if not, each has one here
  Notes notes;
};

// A host file of Open MPI (slots=4), MPICH (host:4), or Slurm and PBS (a line for each rank), or a list on a
// command line. Any name may be a Slurm list. Throws InputError.
HostSlots parse_hosts(std::string_view text, std::string_view source);

// Such as "slots=4".
bool is_host_setting(std::string_view word);

}  // namespace treefold::inputs
