#pragma once

#include <deque>

#include "runtime/session/plan_cache.hpp"
#include "runtime/session/trial.hpp"

// What a communicator has seen of its own calls, and learned from them. Counts and plans are the
// same on all ranks; times are each rank's own, and change nothing until the ranks have agreed on them.
namespace treefold::runtime {

struct LearnedPlan {
  planner::Plan plan;
  std::array<std::shared_ptr<const Choice>, 2> choices;  // by whether the call is in place; made at first use
};

// Of the calls that share a plan.
struct CallRecord {
  // Whether the next call is more than just timed, and so must not take a shortcut.
  [[nodiscard]] bool needs_attention() const {
    return calls >= next_sample || calls < metered_until || trial;
  }

  PlanKey key;
  std::int64_t weight = 1;  // what one call counts for towards a review
  std::int64_t calls = 0;
  Seconds time{};
  std::atomic<double> last_request{0};  // the seconds from its start to its end
  bool brief = false;                   // too much so for the precise clock

  std::optional<LearnedPlan> learned;
  std::deque<LearnedPlan> challengers;  // the first is on trial, or next
  std::optional<Trial> trial;
  int planned_for = 0;  // Knowledge::version

  // A user's operator is timed in a few calls before each review.
  std::int64_t metered_until = 0;
  CombineMeter meter;
  Seconds planned_t_c{};

  // For the report.
  std::int64_t next_sample = INT64_MAX;
  std::int64_t sample_gap = 1;
};

// Of a short allreduce that no rank is late for.
struct AgreementTimes {
  Seconds whole{};
  Seconds send = Seconds::max();  // the quickest to another host
};

// The steps of measuring, cheapest first.
enum class Probe : std::uint8_t { Latencies, Rates, Everything, None };

// Of the machine.
struct Knowledge {
  Probe next = Probe::Latencies;
  bool has_probed = false;
  planner::Profile profile;
  std::shared_ptr<const planner::Machine> machine;  // null until something is known
  Seconds t_m{};                                    // of a short message between the farthest ranks
  int version = 0;
  Seconds learned_at{};    // in time spent reducing
  Seconds survey_needs{};  // at least, as one that was cut short has shown
};

class History {
 public:
  static constexpr std::int64_t kFirstReview = 100;

  [[nodiscard]] CallRecord* find(const PlanKey& key) const {
    const auto found = by_key_.find(key);
    return found == by_key_.end() ? nullptr : found->second;
  }
  // Null if there are too many.
  CallRecord* add(const PlanKey& key) {
    constexpr std::size_t kMostRecords = 512;
    if (records.size() == kMostRecords) return nullptr;
    return by_key_[key] = records.emplace_back(new CallRecord{.key = key}).get();
  }

  // After a call is entered in its record. Reviews grow rare, so a kind of call that none has planned for, as
  // in a program's next phase, brings one forward each time that its calls double.
  void count_call(const CallRecord& record) {
    weight += record.weight;
    const bool doubled = (record.calls & (record.calls - 1)) == 0;
    if (doubled && knowledge && record.planned_for == 0 && record.key.adaptable &&
        record.calls * record.weight >= kFirstReview)
      next_review = weight;
  }

  std::vector<std::unique_ptr<CallRecord>> records;  // oldest first
  std::int64_t weight = 0;
  std::int64_t next_review = kFirstReview;
  Seconds spent{};  // on learning
  std::optional<AgreementTimes> agreement;
  std::unique_ptr<Knowledge> knowledge;  // from the first review on

 private:
  std::map<PlanKey, CallRecord*> by_key_;
};

}  // namespace treefold::runtime
