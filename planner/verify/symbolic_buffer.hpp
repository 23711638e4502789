#pragma once

#include <algorithm>
#include <map>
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
  explicit SymbolicBuffer(Slice covers, Term value = Term::None)
      : begin_(covers.begin), runs_{{covers.end, {value}}} {}

  [[nodiscard]] std::vector<CellRun> read(Slice slice) const {
    std::vector<CellRun> runs;
    for (auto run = runs_.upper_bound(slice.begin); slice.begin < slice.end; slice.begin = run++->first)
      runs.push_back({{slice.begin, std::min(run->first, slice.end)}, run->second});
    return runs;
  }

  // The runs must be consecutive.
  void write(const std::vector<CellRun>& runs) {
    const Slice slice{runs.front().slice.begin, runs.back().slice.end};
    if (slice.begin > begin_) runs_.try_emplace(slice.begin, runs_.lower_bound(slice.begin)->second);
    const auto after = runs_.erase(runs_.upper_bound(slice.begin), runs_.upper_bound(slice.end));
    const auto absorb_previous = [&](auto run) {
      if (run != runs_.begin() && std::prev(run)->second == run->second) runs_.erase(std::prev(run));
    };
    for (const CellRun& run : runs) absorb_previous(runs_.emplace_hint(after, run.slice.end, run.cell));
    if (after != runs_.end()) absorb_previous(after);
  }

 private:
  std::int64_t begin_;
  std::map<std::int64_t, Cell> runs_;  // by their ends
};

}  // namespace treefold::planner
