#pragma once

#include <map>

#include "runtime/base/threads.hpp"
#include "runtime/observe/reason.hpp"
#include "runtime/platform/mpi.hpp"

// Counts and times of this process's calls, which last as long as it does.
namespace treefold::runtime {

// The calls that went one way.
class Tally {
 public:
  void add() {
    // A locked increment would be a tenth of the shortest reduction.
    if (threads_are_concurrent()) {
      calls_.fetch_add(1, std::memory_order_relaxed);
    } else {
      calls_.store(calls() + 1, std::memory_order_relaxed);
    }
  }
  [[nodiscard]] long long calls() const { return calls_.load(std::memory_order_relaxed); }

 private:
  std::atomic<long long> calls_{0};
};

// Seconds for one call of each side, in one turn of a race.
struct RaceLap {
  double own = 0;
  double stock = 0;
};

// The calls of one kind and range of sizes that ran one way, on whatever communicators.
class Row : public Tally {
 public:
  struct Key {
    Collective collective = Collective::Allreduce;
    bool blocking = true;
    Rank ranks = 1;
    Bytes size_class = 0;
    std::string plan;  // as the report describes it
    std::optional<Reason> forwarded;

    auto operator<=>(const Key&) const = default;
  };
  struct Times {
    long long calls = 0;  // that `total` stands for
    Seconds total{};
    Bytes least = SIZE_MAX;
    Bytes most = 0;
    std::vector<RaceLap> laps;
    bool keeps_order = false;  // which alone keeps these calls from stock MPI
  };

  // Of one call that was timed, and stands for `calls`.
  void add_time(Bytes bytes, Seconds each, long long calls);
  void add_laps(std::span<const RaceLap> laps, bool keeps_order);
  [[nodiscard]] const Times& times() const { return times_; }

 private:
  MpiMutex mutex_;
  Times times_;
};

Row& row_for(const Row::Key& key);
// For when no call is in flight.
const std::map<Row::Key, Row>& all_rows();

// For a call that goes to stock MPI before it has a row.
Tally& forwarded_tally(Collective collective, bool blocking, Reason reason);

struct CallTotals {
  long long planned = 0;
  long long forwarded = 0;
};
// Of both modes, unless one is given.
CallTotals totals_of(Collective collective, std::optional<bool> blocking = {});
CallTotals reduction_totals();
long long reductions_forwarded_for(Reason reason);

void print_tallies();

}  // namespace treefold::runtime
