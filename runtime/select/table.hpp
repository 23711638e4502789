#pragma once

#include <deque>

#include "runtime/select/plan_cache.hpp"
#include "runtime/select/trial.hpp"

// What runs for each kind of call on one communicator, and what its calls have shown. Counts and plans are
// the same on all ranks. Times are each rank's own, and change nothing until the ranks have agreed on them.
namespace treefold::runtime {

// A way to run an entry's calls: a plan that learning has found, stock MPI, or else the first selection.
struct Alternative {
  std::optional<planner::Plan> plan;
  bool is_stock = false;
  std::array<std::shared_ptr<const Selection>, 2> selections;  // by whether the call is in place
};

// Of the calls that share a key.
struct Entry {
  [[nodiscard]] const PlanKey& key() const { return first->key; }
  // Whether the next call is one of those that are timed. Short calls are sampled, or the clock would show.
  [[nodiscard]] bool times_next() const { return calls >= next_timed; }
  // Of the call that was just counted.
  void add_time(Seconds each, Bytes bytes, Row& row);
  // After any change to what follows `time`.
  void schedule();

  std::shared_ptr<const Selection> first;
  std::int64_t calls = 0;
  std::int64_t weight = 1;     // what one call counts for towards a review
  std::int64_t next_look = 0;  // the call from which learning wants to see it, and no shortcut will do
  std::int64_t last_timed = 0;
  std::int64_t next_timed = 0;
  Seconds time{};

  bool reviewed = false;  // a review has found its calls worth a look, and had the time for it
  bool settled = false;   // nothing more can be learned of it, so its calls are no longer counted
  Alternative in_use;
  std::deque<Alternative> challengers;  // the first is on trial, or next
  std::optional<Trial> trial;
  int planned_for = 0;  // Knowledge::version

  // A user's operator is timed in a few calls before each review.
  std::int64_t metered_until = 0;
  CombineMeter meter;
  Seconds planned_t_c{};

  // Races against stock MPI make calls of their own, with this operator.
  MPI_Op op{};
  MPI_Datatype type{};
  std::int64_t next_race = 0;  // in calls
};

// Of one message among those of an agreement that no rank is late for.
struct HopTimes {
  Seconds whole{};
  Seconds send{};
};

// The steps of measuring, cheapest first.
enum class Probe : std::uint8_t { Latencies, Rates, Everything, None };

// Of the machine.
struct Knowledge {
  HopTimes hop;  // this rank's own reading
  Probe next = Probe::Latencies;
  bool has_probed = false;
  planner::Profile profile;
  std::shared_ptr<const planner::Machine> machine;  // null until something is known
  Seconds t_m{};                                    // of a short message between the farthest ranks
  int version = 0;
  Seconds learned_at{};    // in time spent reducing
  Seconds survey_needs{};  // at least, as one that was cut short has shown
};

// Only the call whose turn it is may touch it.
class Table {
 public:
  static constexpr std::int64_t kFirstReview = 100;

  [[nodiscard]] Entry* find(const PlanKey& key) const {
    const auto found = by_key_.find(key);
    return found == by_key_.end() ? nullptr : found->second;
  }
  // Null if there are too many.
  Entry* add(std::shared_ptr<const Selection> first);

  // Whether learning wants to see the entry's next call.
  [[nodiscard]] bool is_due(const Entry& entry) const {
    return entry.calls + 1 >= entry.next_look || (weight + entry.weight >= next_review && !owes_agreement);
  }
  void count(Entry& entry) {
    ++entry.calls;
    weight += entry.weight;
  }

  // Forgets a call that was looked up and never ran, and that the other ranks did not make.
  void withdraw_call();

  // A review or a verdict is due. It waits for a call that no rank can leave before all have come.
  bool owes_agreement = false;
  bool is_overdue = false;  // the call at which it fell due was no such call
  Entry* awaits_verdict = nullptr;
  bool has_withdrawn_calls = false;
  std::vector<std::unique_ptr<Entry>> entries;  // oldest first
  std::int64_t weight = 0;
  std::int64_t next_review = kFirstReview;
  Seconds spent{};                       // on learning
  std::unique_ptr<Knowledge> knowledge;  // from the first review on

 private:
  std::map<PlanKey, Entry*> by_key_;
};

}  // namespace treefold::runtime
