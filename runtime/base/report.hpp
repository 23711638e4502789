#pragma once

#include <optional>
#include <vector>

#include "runtime/base/tally.hpp"

// What TREEFOLD_REPORT prints: this rank's calls, and whether Treefold helped them.
namespace treefold::runtime {

// Blocking calls of one range of sizes that ran one plan. It lasts as long as the process.
class TimedCalls {
 public:
  struct Totals {
    long long calls = 0;
    Bytes least = SIZE_MAX;
    Bytes most = 0;
    Seconds time{};
    // Of calls that all ranks began together.
    std::vector<double> own_samples;
    std::vector<double> stock_samples;
  };

  void add(Bytes bytes, Seconds time) {
    const std::scoped_lock lock(mutex_);
    ++totals_.calls;
    totals_.least = std::min(totals_.least, bytes);
    totals_.most = std::max(totals_.most, bytes);
    totals_.time += time;
  }
  void add_sample(Seconds own, std::optional<Seconds> stock);
  [[nodiscard]] const Totals& totals() const { return totals_; }

 private:
  MpiMutex mutex_;
  Totals totals_;
};

TimedCalls& timed_calls(const Tally& plan, Collective collective, Bytes least);

// `event` is a line for the report, which adds the time.
void note_event(const std::string& event);
void note_learning(Seconds time);
// A plan from a saved profile, which is free to reorder combines, is predicted to spare these calls this
// share.
void note_gain_from_profile(Collective collective, Bytes least, double share);
// Ranks on several hosts planned from a guess.
void note_guessed_network();

void print_report();

}  // namespace treefold::runtime
