#pragma once

#include <string>

#include "runtime/base/mpi.hpp"
#include "runtime/base/reason.hpp"
#include "runtime/base/threads.hpp"

namespace treefold::runtime {

// The calls that went one way. It lasts as long as the process.
class Tally {
 public:
  void add() {
    // A locked increment would be a tenth of the shortest reduction.
    if (threads_are_concurrent.load(std::memory_order_relaxed)) {
      calls_.fetch_add(1, std::memory_order_relaxed);
    } else {
      calls_.store(calls() + 1, std::memory_order_relaxed);
    }
  }
  [[nodiscard]] long long calls() const { return calls_.load(std::memory_order_relaxed); }

 private:
  std::atomic<long long> calls_{0};
};

// `plan` is a line for the report.
Tally& planned_tally(Collective collective, Rank ranks, const std::string& plan);
Tally& forwarded_tally(Collective collective, Reason reason);

struct CallTotals {
  long long planned = 0;
  long long forwarded = 0;
};
CallTotals totals_of(Collective collective);
CallTotals reduction_totals();

void print_tallies();

}  // namespace treefold::runtime
