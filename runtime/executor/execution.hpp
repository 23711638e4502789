#pragma once

#include <algorithm>

#include "planner/plan/segmentation.hpp"
#include "runtime/executor/prepared_program.hpp"
#include "runtime/executor/walker.hpp"
#include "runtime/operators/operator.hpp"
#include "runtime/transport/links.hpp"

namespace treefold::runtime {

// The packed vectors of one call.
struct Vectors {
  const std::byte* input = nullptr;
  std::byte* output = nullptr;
  std::size_t count = 0;                // in a reduce-scatter plan, of the largest block
  const std::size_t* blocks = nullptr;  // in a reduce-scatter plan, where each block starts and the last ends
  std::size_t output_first = 0;         // the element that lies at `output`
  std::size_t whole = 0;                // if these are some segments of longer vectors, the count of those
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
  static Bytes workspace_bytes(const PreparedProgram& prepared, const Operator& op) {
    return prepared.workspace_bytes + op.spare_bytes(prepared.longest);
  }

  Execution(const PreparedProgram& prepared, const Operator& op, Links& links, const Vectors& vectors,
            std::byte* workspace)
      : prepared_(prepared),
        op_(op),
        links_(links),
        vectors_(vectors),
        workspace_(workspace),
        segmentation_(
            planner::Segmentation(std::max(vectors.whole, vectors.count), op.element(), prepared.segment)
                .run_of(vectors.count)),
        walker_(prepared.program.steps, segmentation_.segments()) {}

  // Runs steps until one has to wait. True when all are done.
  bool advance(Patience patience);
  bool advance(Patience patience, std::vector<MeasuredStep>& trace);

  // For a wait that is no longer brief.
  void unblock_peers() const;

  [[nodiscard]] Rank awaited() const { return walker_.waiting().peer; }

 private:
  // A step's slice of one segment.
  struct Place {
    planner::ElementRange range;
    std::size_t segment;
  };

  bool run(const planner::Step& step, std::size_t index, std::size_t segment, Patience patience);
  bool fold(const planner::Step& step, Place place, Patience patience);
  void combine(const std::byte* left, const std::byte* right, std::byte* out, std::size_t count) const;
  [[nodiscard]] planner::ElementRange range_of(planner::Slice slice, std::size_t segment) const;
  [[nodiscard]] std::byte* address(planner::Buffer buffer, Place place) const;
  [[nodiscard]] Transfer& transfer(std::size_t step, std::size_t segment) const;
  bool stall() const;

  const PreparedProgram& prepared_;
  const Operator& op_;
  Links& links_;
  Vectors vectors_;
  std::byte* workspace_;
  planner::Segmentation segmentation_;
  Walker<planner::Step> walker_;
  Bytes folded_ = 0;  // of the Fold that waits
  std::optional<std::byte*>
      room_;  // for a result that is handed over; null if it goes to its target after all
};

}  // namespace treefold::runtime
