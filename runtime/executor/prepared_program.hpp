#pragma once

#include "planner/plan/plan.hpp"
#include "planner/plan/program.hpp"
#include "runtime/platform/mpi.hpp"

namespace treefold::runtime {

// Where a step's buffer starts, if the message is one segment and the step takes all of it.
struct Location {
  enum Base : std::uint8_t { kInput, kOutput, kWorkspace };

  Bytes offset = 0;
  Base base = kWorkspace;
};

// A step, with all that can be worked out before the count and the transport are known. A Receive or Fold has
// the round of its Post.
struct Move : planner::Step {
  Location left_at;
  Location right_at;
  Location target_at;
  std::int32_t index = 0;     // of the step in its Program
  std::int32_t transfer = 0;  // the first for the message that it starts or waits for
  std::int32_t readers = -1;  // of a Send whose round has no other bytes to send: in PreparedProgram::readers
  std::int32_t awaited_at = 0;      // of a Send or Post: the move that waits for it
  std::int32_t to_next_work = 1;    // in moves, to the next that is no Post or Finish
  bool may_land_in_output = false;  // of a Post whose Fold is the first step to write there
  bool folds_on_left = false;
  bool is_awaited_next = false;  // of a Send or Post
  Bytes packed_at = 0;           // of a message from or to a program's buffer, if that has gaps
};

// One rank's Program with its memory laid out, for any count up to a bound. Immutable, so calls share it.
struct PreparedProgram {
  // `most` bounds the elements of the message or, in a reduce-scatter plan, of one block.
  PreparedProgram(const planner::Plan& plan, const planner::Role& role, Bytes element, std::size_t most);

  std::vector<Move> moves;
  Collective collective;  // the plan's: a reduce-scatter may run an allreduce
  bool is_whole = true;   // every step takes a whole segment, and no bundle
  Bytes segment;
  std::size_t longest;  // elements in a segment

  // The workspace: a Transfer for each message and each segment that may be in flight, then the scratch
  // copies.
  Bytes workspace_bytes = 0;
  std::size_t transfer_copies = 1;
  std::vector<Bytes> scratch_offsets;  // of the first copy
  Bytes scratch_stride = 0;
  Bytes packed_stride = 0;  // for buffers with gaps, there are as many copies of this as of the Transfers

  planner::Program program;
  std::vector<Rank> peers;
  std::vector<std::vector<Rank>> readers;

 private:
  [[nodiscard]] Bytes room_for(planner::Slice slice, Bytes element) const;
  void make_moves(Bytes element, bool in_place);
  void find_readers();
  void send_before_posting();
  void find_waits();
};

constexpr Bytes whole_lines(Bytes bytes) { return (bytes + 63) & ~Bytes{63}; }

}  // namespace treefold::runtime
