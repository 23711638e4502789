#pragma once

#include <algorithm>
#include <vector>

#include "planner/plan/program.hpp"
#include "planner/verify/terms.hpp"

namespace treefold::planner {

struct Cell {
  Term value = Term::None;
  std::int32_t sends = 0;  // in flight from here
  bool receiving = false;
  bool operator==(const Cell&) const = default;
};

struct CellRun {
  Slice slice;
  Cell cell;
};

// The state of each part of a buffer, as runs, so that its size does not depend on the number of parts.
class SymbolicBuffer {
 public:
  explicit SymbolicBuffer(Slice covers, Term value = Term::None) : runs_{{covers, {value}}} {}

  [[nodiscard]] std::vector<CellRun> read(Slice slice) const {
    std::vector<CellRun> runs(runs_.begin() + holding(slice.begin),
                              runs_.begin() + holding(slice.end - 1) + 1);
    runs.front().slice.begin = slice.begin;
    runs.back().slice.end = slice.end;
    return runs;
  }

  // The runs must be consecutive.
  void write(const std::vector<CellRun>& runs) {
    const Slice slice{runs.front().slice.begin, runs.back().slice.end};
    // With a neighbour on each side, to merge with.
    const auto first = runs_.begin() + holding(std::max(slice.begin - 1, runs_.front().slice.begin));
    const auto last = runs_.begin() + holding(std::min(slice.end, runs_.back().slice.end - 1));
    std::vector<CellRun> merged;
    const auto append = [&](const CellRun& run) {
      if (run.slice.begin == run.slice.end) return;
      if (merged.empty() || merged.back().cell != run.cell) merged.push_back(run);
      merged.back().slice.end = run.slice.end;
    };
    append({{first->slice.begin, slice.begin}, first->cell});
    std::ranges::for_each(runs, append);
    append({{slice.end, last->slice.end}, last->cell});
    runs_.insert(runs_.erase(first, last + 1), merged.begin(), merged.end());
  }

 private:
  [[nodiscard]] std::ptrdiff_t holding(std::int64_t part) const {
    return std::ranges::partition_point(runs_, [part](const CellRun& run) { return run.slice.end <= part; }) -
           runs_.begin();
  }

  std::vector<CellRun> runs_;
};

}  // namespace treefold::planner
