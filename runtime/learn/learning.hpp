#pragma once

#include "runtime/base/clock.hpp"
#include "runtime/session/session.hpp"

// Learning the machine while the job runs. Every step follows from counts of calls and from times that the
// ranks have agreed on, so all of them measure, and change plans, at the same call.
namespace treefold::runtime {

// The record for a call that would run `choice`; null if such calls are not timed.
CallRecord* record_for(Session& session, const Choice& choice);

// What the next call of a record runs in place of its first plan; null for that one. A persistent request is
// not timed, and so takes no part in a trial.
std::shared_ptr<const Choice> learned_choice(Session& session, CallRecord& record, bool in_place, bool timed);

// Collective, and may change plans and clear the shortcuts.
void end_round(Session& session, CallRecord& record);
void review(Session& session);

// At the start of a non-blocking call, which counts with the time of the last such call to end. Ranks that
// must agree on something try to meet for it.
void learn_from_request(Session& session, CallRecord& record, MPI_Comm comm);

// Times one blocking call.
class CallTimer {
 public:
  explicit CallTimer(CallRecord& record, bool precisely = false)
      : record_(record), coarse_(record.brief && !record.trial && !precisely), start_(now()) {}

  // Returns the call's time. Then learns from it, which may be collective.
  Seconds stop(Session& session, TimedCalls& timed, Bytes bytes) {
    const Seconds time = now() - start_;
    record_.time += time;
    if (++record_.calls % kCallsPerCheck == 0) record_.brief = record_.time < kBrief * record_.calls;
    if (session.reports()) timed.add(bytes, time);
    if (record_.trial && record_.trial->add(time)) end_round(session, record_);
    History& history = session.history();
    history.count_call(record_);
    if (history.weight >= history.next_review) review(session);
    return time;
  }

 private:
  // The precise clock would add a per cent or more to a shorter call.
  static constexpr Seconds kBrief = std::chrono::microseconds(5);
  static constexpr std::int64_t kCallsPerCheck = 64;

  [[nodiscard]] Seconds now() const { return coarse_ ? coarse_clock_now() : clock_now(); }

  CallRecord& record_;
  bool coarse_;
  Seconds start_;
};

}  // namespace treefold::runtime
