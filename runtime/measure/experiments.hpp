#pragma once

#include <optional>
#include <vector>

#include "planner/infer/prober.hpp"
#include "runtime/measure/scratch.hpp"
#include "runtime/transport/links.hpp"

namespace treefold::runtime {

// One rank's end of the experiments between two ranks. Both ends make the same call, and only the result of
// the one that leads means anything. All traffic takes the links that reductions take.
class PairExperiment {
 public:
  PairExperiment(Links& links, const Scratch& buffer, Rank peer, bool leading, bool exact)
      : links_(links), buffer_(buffer), peer_(peer), leading_(leading), exact_(exact) {}

  // Afterwards the connection is open, and the leader knows that its peer is waiting for it.
  void meet();
  Seconds latency();
  double bandwidth();
  planner::MessageReading message(Bytes bytes);

 private:
  double from_leader(double value);
  Seconds round_trips(Bytes out, Bytes back, int count);
  Seconds typical_round_trip(Bytes out, Bytes back, Seconds budget);
  bool holds_sender(Bytes bytes, Seconds one_way);
  planner::MessageCost cpu_costs(Bytes bytes, Seconds one_way);

  Links& links_;
  const Scratch& buffer_;
  Rank peer_;
  bool leading_;
  bool exact_;  // probes repeat exactly, so one sample suffices
};

// The time to add two vectors of doubles on this rank, by size.
std::vector<planner::CombineCost> combine_costs();
// The same from two sizes, in some microseconds.
std::vector<planner::CombineCost> rough_combine_costs();

// The bytes a second that this rank adds, of vectors too long for its caches, over some milliseconds.
double streaming_rate();

// The time of one fixed piece of arithmetic, by which hosts are compared.
Seconds time_of_standard_work();

}  // namespace treefold::runtime
