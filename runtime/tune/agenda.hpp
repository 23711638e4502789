#pragma once

#include <span>

#include "runtime/observe/workload.hpp"
#include "runtime/platform/mpi.hpp"

namespace treefold::runtime {

// One reduction to tune, on the ranks 0, stride, 2 * stride and so on.
struct TuningCase {
  Collective collective = Collective::Allreduce;
  Rank ranks = 1;
  Rank stride = 1;
  Bytes bytes = 0;         // of a rank's input
  std::int64_t calls = 0;  // in the workload
};

struct Agenda {
  std::vector<TuningCase> cases;   // the most useful first, since time may run out
  std::vector<std::string> notes;  // on what was left out or rescaled
};

// Reduce and allreduce at every power of two up to `largest`, coarse steps before fine ones.
Agenda general_agenda(Rank ranks, Bytes largest);

// The workload's calls with predefined operators, the costliest first. Those on all recorded ranks, or on
// more than `ranks`, are tuned on all of this job's.
Agenda workload_agenda(const Workload& workload, Rank ranks);

// Inclusive.
struct SizeRange {
  Bytes least = 0;
  Bytes most = 0;
};

// The sizes for which the timings of `tuned` speak: those within a factor of two that are no nearer to
// another of `all`.
SizeRange sizes_served(const TuningCase& tuned, std::span<const TuningCase> all);

}  // namespace treefold::runtime
