#pragma once

#include "planner/plan/plan.hpp"
#include "planner/plan/program.hpp"
#include "runtime/base/mpi.hpp"

namespace treefold::runtime {

// One rank's Program with its memory laid out, for any count up to a bound. Immutable, so calls share it.
struct PreparedProgram {
  // `most` bounds the elements of the message or, in a reduce-scatter plan, of one block.
  PreparedProgram(const planner::Plan& plan, const planner::Role& role, Bytes element, std::size_t most);

  planner::Program program;
  Collective collective;  // the plan's: a reduce-scatter may run an allreduce
  Bytes segment;
  std::size_t longest;  // elements in a segment
  std::vector<Rank> peers;

  // The workspace: a Transfer for each step and each segment that may be in flight, then the scratch copies.
  std::size_t transfer_copies = 1;
  std::vector<Bytes> scratch_offsets;  // of the first copy
  Bytes scratch_stride = 0;
  Bytes workspace_bytes = 0;
};

constexpr Bytes whole_lines(Bytes bytes) { return (bytes + 63) & ~Bytes{63}; }

}  // namespace treefold::runtime
