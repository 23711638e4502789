#include "runtime/learn/learning.hpp"

#include <sys/resource.h>

#include "runtime/base/isolated.hpp"
#include "runtime/learn/agreement.hpp"
#include "runtime/learn/challengers.hpp"
#include "runtime/learn/knowledge.hpp"
#include "runtime/session/directory.hpp"
#include "runtime/session/waiting.hpp"

namespace treefold::runtime {
namespace {

// Of the time that the program has spent reducing, learning may take this much.
constexpr double kShareForLearning = 0.05;
// Calls with less of that time are not worth a plan of their own.
constexpr double kShareWorthPlanning = 0.02;
// Once that time has grown so many times over, what was learned and what lost its trial get another look.
constexpr double kGrowthUntilStale = 6;
// A call counts once more towards a review for each so many bytes, which take about as long as a latency.
constexpr Bytes kBytesPerWeight = 16 << 10;
constexpr std::int64_t kMeteredCalls = 8;
// About what a choice among the plans for a short message takes, for each rank.
constexpr Seconds kPlanningPerRank = std::chrono::microseconds(20);
constexpr Seconds kLongestOwedSurvey = std::chrono::seconds(10);

bool learns(const Session& session) { return session.settings().learn && !session.machine().measured(); }

void charge(Session& session, Seconds time) {
  session.history().spent += time;
  if (session.reports()) note_learning(time);
}

// Even, since ranks that exchange take turns in being ahead.
int calls_per_block(const CallRecord& record) { return record.weight > 1 ? 2 : 4; }

// The ranks' greatest readings, and what is done about them.
class Review {
 public:
  explicit Review(Session& session) : session_(session), history_(session.history()) {}

  void run() {
    const std::vector<double> numbers = agree();
    const Seconds start = clock_now();
    run_isolated([&] {
      take_in(numbers);
      act();
    });
    charge(session_, clock_now() - start);
    for (const auto& record : history_.records) {
      if (record->key.adaptable && !record->key.predefined)
        record->metered_until = record->calls + kMeteredCalls;
    }
  }

 private:
  struct Reading {
    CallRecord* record;
    Seconds time;
    Seconds t_c;
    double combined_bytes;
  };

  std::vector<double> agree() {
    int agreements = 1;
    // The first agreement also waits for late ranks, and so says nothing of the network.
    if (!history_.agreement) {
      double nothing = 0;
      agree_on_greatest(session_, {&nothing, 1});
      history_.agreement = time_agreement(session_);
      agreements += 2;
    }
    rlimit limit{};
    const bool limited = getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
    std::vector<double> numbers{0, history_.spent.count(), history_.agreement->whole.count(),
                                -history_.agreement->send.count(), limited ? 1.0 : 0};
    for (const auto& record : history_.records) {
      numbers[0] += record->time.count();
      const auto combines = static_cast<double>(std::max<std::int64_t>(record->meter.calls, 1));
      numbers.insert(numbers.end(), {record->time.count(), record->meter.time.count() / combines,
                                     static_cast<double>(record->meter.bytes) / combines});
      if (record->meter.calls > 0 && record->planned_for != 0) record->meter = {};
    }
    agree_on_greatest(session_, numbers);
    charge(session_, agreements * history_.agreement->whole);
    return numbers;
  }

  void take_in(const std::vector<double>& numbers) {
    job_ = {.reducing = Seconds(numbers[0]),
            .agreement = {Seconds(numbers[2]), Seconds(-numbers[3])},
            .has_memory = numbers[4] == 0};
    allowance_ = job_.reducing * kShareForLearning - Seconds(numbers[1]);
    auto row = std::span(numbers).subspan(5);
    for (const auto& record : history_.records) {
      if (record->key.adaptable && Seconds(row[0]) >= job_.reducing * kShareWorthPlanning) {
        readings_.push_back({record.get(), Seconds(row[0]), Seconds(row[1]), row[2]});
        job_.longest = std::max(job_.longest, record->key.bytes());
      }
      // One timed agreement is noisy, and none takes longer than the program's own allreduces do.
      if (record->key.collective == Collective::Allreduce && record->calls >= kMeteredCalls && row[0] > 0)
        job_.agreement.whole = std::min(job_.agreement.whole, Seconds(row[0]) / record->calls);
      row = row.subspan(3);
    }
    std::ranges::stable_sort(readings_, std::greater<>(), &Reading::time);
  }

  // Better plans come first, since they repay what they cost.
  void act() {
    Knowledge& known = *history_.knowledge;
    if (known.machine && job_.reducing > known.learned_at * kGrowthUntilStale) {
      if (known.next == Probe::Rates) known.next = Probe::Latencies;
      known.learned_at = job_.reducing;
      ++known.version;
    }
    if (!known.machine) start_from_agreement(session_, job_);
    std::ranges::for_each(readings_, [&](const Reading& reading) { improve(reading); });
    const bool asked_to_save = !session_.settings().save_profile.empty() && session_.has_whole_job();
    const std::optional<Seconds> price = price_of_measuring(session_, job_);
    if (price && (asked_to_save || !readings_.empty())) {
      const Seconds allowed = allowance_;
      // A user who has asked for a profile gets the cheapest one, whatever else has been spent.
      const bool owed = asked_to_save && !known.has_probed;
      if (owed || afford(*price)) {
        measure_further(session_, job_, owed ? kLongestOwedSurvey : allowed);
        std::ranges::for_each(readings_, [&](const Reading& reading) { improve(reading); });
        wanted_ = Seconds{};
      }
    }
    schedule();
  }

  void improve(const Reading& reading) {
    CallRecord& record = *reading.record;
    const Knowledge& known = *history_.knowledge;
    if (record.trial) return;
    const bool operator_changed = reading.t_c > 2 * record.planned_t_c ||
                                  (reading.t_c > Seconds{} && reading.t_c < record.planned_t_c / 2);
    if (record.planned_for != known.version || operator_changed) {
      const Seconds price = kPlanningPerRank * session_.size() * session_.machine().ranks_per_core();
      if (!afford(price * std::min<std::int64_t>(record.weight, 10))) return;
      // No estimate knows what a fixed order's bundles cost, so only replays find the best plan.
      const Seconds spare = allowance_ / (2.0 * static_cast<double>(readings_.size()));
      find_challengers(session_, record, reading.t_c, reading.combined_bytes, spare);
      std::tie(record.planned_for, record.planned_t_c) = std::pair(known.version, reading.t_c);
    }
    // A trial is expected to gain, so it is charged only once it has lost.
    if (!record.challengers.empty() && afford({})) record.trial.emplace(calls_per_block(record));
  }

  // What is first refused is saved up for.
  bool afford(Seconds price) {
    if (!wanted_ && price > allowance_) wanted_ = price - allowance_;
    if (wanted_) return false;
    allowance_ -= price;
    return true;
  }

  void schedule() {
    const bool trying = std::ranges::any_of(
        readings_, [](const Reading& reading) { return reading.record->trial.has_value(); });
    const auto weight = static_cast<double>(history_.weight);
    const double growth = wanted_  ? (*wanted_ + job_.agreement.whole) / kShareForLearning / job_.reducing
                          : trying ? 0
                                   : 3;
    // A coarse clock may not have ticked yet, which makes the growth no number.
    const double gap = weight * (growth < 3 ? std::max(1.05 * growth, 1.0 / 8) : 3);
    history_.next_review =
        history_.weight + std::max(History::kFirstReview / 3, static_cast<std::int64_t>(gap));
  }

  Session& session_;
  History& history_;
  Circumstances job_;
  Seconds allowance_{};
  std::optional<Seconds> wanted_;  // more than the allowance
  std::vector<Reading> readings_;  // of the calls that are worth planning, dearest first
};

}  // namespace

CallRecord* record_for(Session& session, const Choice& choice) {
  const bool teaches = learns(session) && (choice.key.adaptable || !session.settings().save_profile.empty());
  if (!teaches && !session.reports()) return nullptr;
  if (CallRecord* const known = session.history().find(choice.key)) return known;
  CallRecord* const record = session.history().add(choice.key);
  if (record == nullptr) return nullptr;
  record->weight =
      teaches && session.size() > 1 ? 1 + static_cast<std::int64_t>(choice.key.bytes() / kBytesPerWeight) : 0;
  if (teaches && !choice.key.predefined) record->metered_until = kMeteredCalls;
  if (session.reports() && session.size() > 1) record->next_sample = 1;
  if (session.reports() && choice.key.adaptable && !session.machine().one_host()) note_guessed_network();
  return record;
}

void end_round(Session& session, CallRecord& record) {
  Trial& trial = record.trial.value();
  Trial::Times times = trial.times();
  agree_on_greatest(session, times);
  run_isolated([&] {
    Seconds lost{};
    for (std::size_t pair = 0; pair < times.size(); pair += 2) lost += Seconds(times[pair] - times[pair + 1]);
    const Trial::Verdict verdict = trial.judge(times);
    charge(session, session.history().agreement.value().whole +
                        (trial.ratio() > 1 ? std::max(lost, Seconds{}) : Seconds{}));
    if (verdict != Trial::Verdict::Open) settle_trial(session, record, verdict == Trial::Verdict::Faster);
  });
}

void learn_from_request(Session& session, CallRecord& record, MPI_Comm comm) {
  const Seconds time(record.last_request.load(std::memory_order_relaxed));
  History& history = session.history();
  record.time += time;
  ++record.calls;
  history.count_call(record);
  const bool ends_round = record.trial && record.trial->add(time);
  if (!ends_round && history.weight < history.next_review) return;

  // Ranks in step meet within the time of a few such calls.
  const Seconds patience =
      std::clamp<Seconds>(4 * time, std::chrono::milliseconds(1), std::chrono::milliseconds(32));
  const Seconds start = clock_now();
  const bool met = ranks_meet(comm, patience);
  charge(session, clock_now() - start);
  if (met) {
    finish_earlier_reductions(session);
    if (ends_round) end_round(session, record);
    if (history.weight >= history.next_review) review(session);
  } else if (ends_round) {
    record.trial.reset();  // or it would cost a meeting every few calls; a review may start it again
  }
  if (!met) history.next_review = std::max(history.next_review, history.weight + history.weight / 2);
}

void review(Session& session) {
  History& history = session.history();
  if (!history.knowledge) history.knowledge = std::make_unique<Knowledge>();
  Review(session).run();
}

}  // namespace treefold::runtime
