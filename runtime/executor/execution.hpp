#pragma once

#include "planner/plan/segmentation.hpp"
#include "runtime/executor/interpreter.hpp"
#include "runtime/operators/operator.hpp"
#include "runtime/transport/links.hpp"

namespace treefold::runtime {

// The vectors of one call.
struct Vectors {
  const std::byte* input = nullptr;
  std::byte* output = nullptr;
  const TypeMap* map = nullptr;         // of both; null if they are packed
  std::size_t count = 0;                // in a reduce-scatter plan, of the largest block
  const std::size_t* blocks = nullptr;  // there, if the blocks differ: where each starts and the last ends
  std::size_t output_first = 0;         // the element that lies at `output`
  std::size_t whole = 0;                // if these are some segments of longer vectors, the count of those
  bool is_batch = false;                // the call has further runs
};

// A step as it really ran, on MPI_Wtime's clock. `start` is when it was first tried.
struct MeasuredStep {
  planner::Step step;
  std::size_t index = 0;
  std::size_t segment = 0;
  Seconds start{};
  Seconds end{};
  Bytes bytes = 0;
};

// One run of a PreparedProgram over vectors of fixed-size elements.
class Execution {
 public:
  // The first two are for one segment, which every step takes whole. Each has the Medium compiled for it.
  enum class Form : std::uint8_t { Packed, WithGaps, Any };

  static Bytes workspace_bytes(const PreparedProgram& prepared, const Operator& op, bool has_gaps) {
    return spare_at(prepared, has_gaps) + op.spare_bytes(prepared.longest);
  }

  // Its steps are appended to `trace`, if there is one.
  Execution(const PreparedProgram& prepared, const Operator& op, Links& links, const Vectors& vectors,
            std::byte* workspace, std::vector<MeasuredStep>* trace);
  // For vectors of one segment, if the program takes them whole.
  Execution(const PreparedProgram& prepared, const Operator& op, Links& links, View input, std::byte* output,
            std::size_t count, std::byte* workspace)
      : prepared_(prepared),
        op_(op),
        links_(links),
        bases_{input.data, output, workspace},
        map_(input.map),
        count_(count),
        bytes_(count * op.element()),
        interpreter_(prepared),
        form_(map_ == nullptr ? Form::Packed : Form::WithGaps),
        is_all_at_once_(links.are_all_in_memory()),
        uses_board_(links.memory().has_board()) {}

  // Runs steps until one has to wait. True when all are done.
  bool advance(Waiting waiting) {
    waiting_ = waiting;
    return form_ == Form::Packed     ? advance_packed()
           : form_ == Form::WithGaps ? advance_with_gaps()
                                     : advance_any();
  }
  // For a wait that is no longer brief.
  void unblock_peers();
  [[nodiscard]] Rank awaited() const { return interpreter_.current().peer; }

 private:
  template <Form kForm>
  class Medium;

  struct Cuts {
    Vectors vectors;
    planner::Segmentation segmentation;
    std::vector<MeasuredStep>* trace;
  };

  static Bytes spare_at(const PreparedProgram& prepared, bool has_gaps) {
    return prepared.workspace_bytes + (has_gaps ? prepared.packed_stride * prepared.transfer_copies : 0);
  }

  bool advance_packed();
  bool advance_with_gaps();
  bool advance_any();
  bool stall();
  void post_deferred();

  const PreparedProgram& prepared_;
  const Operator& op_;
  Links& links_;
  std::array<std::byte*, 3> bases_;  // by Location::Base
  const TypeMap* map_;
  std::size_t count_;
  Bytes bytes_;
  Interpreter interpreter_;
  // A message in shared memory needs no Post if its step can take it as one piece. So they wait until one
  // cannot, or a peer may need room.
  bool defers_posts_ = true;
  Form form_;
  bool is_all_at_once_;            // all peers share memory, and no Transfer has been needed so far
  bool receives_at_once_ = false;  // the next Receive or Fold, with MPI's blocking call
  bool uses_board_;
  Waiting waiting_ = Waiting::Poll;
  std::int32_t pinned_for_ = INT32_MAX;  // the readers of the last notice
  Bytes consumed_ = 0;                   // of the message that a step waits for
  // For a result that is handed over; null if it goes to its target after all.
  std::optional<std::byte*> room_;
  union {
    Cuts cuts_;  // in Form::Any
  };
};

}  // namespace treefold::runtime
