#include "runtime/learn/review.hpp"

#include <sys/resource.h>

#include <algorithm>

#include "runtime/learn/challengers.hpp"
#include "runtime/learn/knowledge.hpp"
#include "runtime/learn/stock_race.hpp"
#include "runtime/observe/report.hpp"
#include "runtime/platform/clock.hpp"
#include "runtime/platform/isolated.hpp"

namespace treefold::runtime {
namespace {

// Of the time that the program has spent reducing, learning may take this much. It has more to gain where it
// may change the order of combines.
constexpr double kShareForLearning = 0.05;
constexpr double kShareForLearningAnyOrder = 0.15;
// Of the whole run, races that serve only a report may take this much, if it is printed and if it is not.
constexpr double kShareForPrintedReport = 0.02;
constexpr double kShareForDroppedReport = 0.002;
// Calls with less of the time spent reducing are not worth a plan of their own.
constexpr double kShareWorthPlanning = 0.02;
// Once that time has grown so many times over, what was learned and what lost its trial get another look.
constexpr double kGrowthUntilStale = 6;
// About what a choice among the plans for a short message takes, for each rank.
constexpr Seconds kPlanningPerRank = std::chrono::microseconds(20);
// Of stock MPI's time in a race over the plan's.
constexpr double kWorthATrial = 0.95;
constexpr double kClearLead = 1.2;
constexpr Seconds kLongestOwedSurvey = std::chrono::seconds(10);

int rounds_of_agreement(const Session& session) {
  return static_cast<int>(std::bit_width(session.size() - 1U));
}

// What the ranks take the maximum of: this, then an EntryReading for each entry.
struct JobReading {
  double reducing = 0;
  double spent = 0;
  double watched = 0;
  double run = 0;
  double hop = 0;
  double negated_send = 0;
  double lacks_memory = 0;
  double needs_plans = 0;  // stock MPI might not take its buffers or its counts
};

struct EntryReading {
  double time = 0;
  double t_c = 0;
  double combined_bytes = 0;
};

class Review {
 public:
  Review(Session& session, MPI_Comm comm)
      : session_(session), table_(session.table()), comm_(comm), may_wait_(comm != MPI_COMM_NULL) {}

  // Better plans come first, since they repay what they cost.
  Async<> run() {
    co_await agree();
    const Seconds start = clock_now();
    run_isolated([&] {
      plan();
      if (may_wait_ && learns_machine()) measure();
    });
    charge(session_, clock_now() - start);
    for (const Item& item : items_) co_await race(item);
    run_isolated([&] { schedule(); });
  }

 private:
  struct Item {
    Entry* entry;
    EntryReading reading;
  };

  [[nodiscard]] bool learns_machine() const {
    return session_.settings().learn && !session_.machine().measured();
  }
  [[nodiscard]] double share_for_learning() const {
    return session_.settings().reproducible == Reproducible::No ? kShareForLearningAnyOrder
                                                                : kShareForLearning;
  }
  // Unlike agreement_time(), it is the same on all ranks, and so may decide what they do.
  [[nodiscard]] Seconds price_of_agreement() const { return job_.hop.whole * rounds_of_agreement(session_); }
  [[nodiscard]] bool must_save_profile() const {
    return !session_.settings().save_profile.empty() && session_.has_whole_job();
  }

  Async<> agree() {
    const Service& service = session_.service();
    int agreements = 1;
    if (!table_.knowledge) {
      // The first also waits for late ranks and opens connections, and so says nothing of the network.
      co_await service.barrier();
      double nothing = 0;
      const Seconds start = clock_now();
      const Seconds send = co_await service.maximum(std::span(&nothing, 1));
      const HopTimes hop{(clock_now() - start) / rounds_of_agreement(session_), send};
      table_.knowledge = std::make_unique<Knowledge>();
      table_.knowledge->hop = hop;
      agreements += 2;
    }
    std::vector<double> numbers;
    run_isolated([&] { numbers = own_readings(); });
    co_await service.maximum(numbers);
    charge(session_, agreements * agreement_time(session_));
    run_isolated([&] { take_in(numbers); });
  }

  std::vector<double> own_readings() {
    rlimit limit{};
    JobReading job{
        .spent = table_.spent.count(),
        .watched = time_watched().count(),
        .run = session_.is_reported() ? age_of_process().count() : 0,
        .hop = table_.knowledge->hop.whole.count(),
        .negated_send = -table_.knowledge->hop.send.count(),
        .lacks_memory = getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY ? 1.0 : 0,
        .needs_plans = gpu_driver_seen || table_.has_withdrawn_calls ? 1.0 : 0};
    std::string entries;
    for (const auto& entry : table_.entries) {
      job.reducing += entry->time.count();
      const auto combines = static_cast<double>(std::max<std::int64_t>(entry->meter.calls, 1));
      entries += bytes_of(EntryReading{entry->time.count(), entry->meter.time.count() / combines,
                                       static_cast<double>(entry->meter.bytes) / combines});
      if (entry->meter.calls > 0 && entry->planned_for != 0) entry->meter = {};
    }
    return values_in<double>(bytes_of(job) + entries);
  }

  void take_in(const std::vector<double>& numbers) {
    const std::string_view bytes(reinterpret_cast<const char*>(numbers.data()),
                                 numbers.size() * sizeof(double));
    all_ = values_in<JobReading>(bytes).front();
    job_ = {.reducing = Seconds(all_.reducing),
            .hop = {Seconds(all_.hop), Seconds(-all_.negated_send)},
            .has_memory = all_.lacks_memory == 0};
    allowance_ = job_.reducing * share_for_learning() - Seconds(all_.spent);
    const double share =
        session_.process_set()->bootstrap().prints_report ? kShareForPrintedReport : kShareForDroppedReport;
    allowance_for_report_ = Seconds(std::max(all_.run, all_.reducing) * share - all_.watched);
    auto entry = table_.entries.begin();
    for (const EntryReading& reading : values_in<EntryReading>(bytes.substr(sizeof all_))) {
      Entry& own = **entry++;
      if (reading.time >= all_.reducing * kShareWorthPlanning) {
        own.reviewed = true;
        items_.push_back({&own, reading});
        if (own.key().adaptable) job_.longest = std::max(job_.longest, own.key().bytes());
      }
      // One timed agreement is noisy, and no message takes longer than the program's own allreduces do.
      if (own.key().collective == Collective::Allreduce && own.calls >= kMeteredCalls && reading.time > 0)
        job_.hop.whole = std::min(job_.hop.whole, Seconds(reading.time) / own.calls);
    }
    std::ranges::stable_sort(items_, std::greater<>(), [](const Item& item) { return item.reading.time; });
  }

  void plan() {
    Knowledge& known = *table_.knowledge;
    if (known.machine && job_.reducing > known.learned_at * kGrowthUntilStale) {
      if (known.next == Probe::Rates) known.next = Probe::Latencies;
      known.learned_at = job_.reducing;
      ++known.version;
    }
    if (!known.machine && learns_machine()) start_from_agreement(session_, job_);
    std::ranges::for_each(items_, [&](const Item& item) { improve(item); });
  }

  void improve(const Item& item) {
    Entry& entry = *item.entry;
    const Knowledge& known = *table_.knowledge;
    if (entry.trial) return;
    const Seconds t_c(item.reading.t_c);
    const bool operator_changed =
        t_c > 2 * entry.planned_t_c || (t_c > Seconds{} && t_c < entry.planned_t_c / 2);
    if (entry.key().adaptable && known.machine && (entry.planned_for != known.version || operator_changed)) {
      if (!afford(kPlanningPerRank * session_.size() * std::min<std::int64_t>(entry.weight, 10))) return;
      // No estimate knows what a fixed order's bundles cost, so only replays find the best plan.
      const Seconds spare = allowance_ / (2.0 * static_cast<double>(items_.size()));
      find_challengers(session_, entry, t_c, item.reading.combined_bytes, spare);
      std::tie(entry.planned_for, entry.planned_t_c) = std::pair(known.version, t_c);
    }
    start_trial(entry);
  }

  // A trial is expected to gain, so it is charged only once it has lost. Its blocks are even, since ranks
  // that exchange take turns in being ahead.
  void start_trial(Entry& entry) {
    if (entry.trial || entry.challengers.empty()) return;
    if (allowance_ >= Seconds{} || entry.challengers.front().is_stock)
      entry.trial.emplace(entry.weight > 1 ? 2 : 4);
  }

  // Stock MPI challenges a plan that it beats in a race. It needs none where nothing but the program's own
  // calls may be timed, and nor does a plan to challenge it back.
  Async<> race(Item item) {
    Entry& entry = *item.entry;
    const PlanKey& key = entry.key();
    const bool may_switch = session_.settings().learn && may_go_to_stock(key, session_.settings()) &&
                            all_.needs_plans == 0 && entry.calls * entry.weight >= Table::kFirstReview;
    if (entry.calls < entry.next_race || (!may_switch && !session_.is_reported())) co_return;
    const bool only_by_trial = !key.predefined || entry.in_use.is_stock;
    const bool can_race = may_wait_ && is_raceable(session_, key, job_.has_memory);
    if (only_by_trial ? !may_switch : !can_race) co_return;
    const Seconds price = price_of_race(key, Seconds(item.reading.time) / entry.calls, price_of_agreement());
    // A first race may gain more than anything else, so the entry's own calls pay for it, apart from all else
    // that is spent.
    const bool is_first = may_switch && entry.next_race == 0;
    const bool is_owed = is_first && price <= Seconds(item.reading.time) * share_for_learning();
    const bool is_for_learning = is_owed || (may_switch && !wanted_ && allowance_ > allowance_for_report_);
    Seconds& allowance = is_for_learning ? allowance_ : allowance_for_report_;
    if (!is_owed && price > allowance) {
      if (entry.next_race == 0) entry.reviewed = false;
      co_return;
    }
    if (!is_owed) allowance -= price;
    entry.next_race = 4 * entry.calls;
    bool challenges = only_by_trial;
    if (!only_by_trial) {
      const Seconds start = clock_now();
      const double ratio = co_await race_stock(session_, entry, comm_);
      // Where ranks can run ahead, a race is a poor guide to the program's own calls.
      challenges = ratio < (synchronises(key.collective) ? kWorthATrial : kClearLead);
      // Counting and timing would add a twentieth to the shortest calls.
      entry.settled = ratio > kClearLead && !entry.trial && !key.adaptable && !session_.is_reported() &&
                      !must_save_profile();
      if (entry.settled) session_.shortcuts().clear();
      const Seconds time = clock_now() - start;
      is_for_learning ? charge(session_, time) : note_watching(time);
      if (is_owed) table_.spent -= time;
    }
    if (!challenges || !may_switch) co_return;
    entry.challengers.insert(entry.challengers.begin() + (entry.trial ? 1 : 0),
                             Alternative{.is_stock = !entry.in_use.is_stock});
    start_trial(entry);
  }

  void measure() {
    const std::optional<Seconds> price = price_of_measuring(session_, job_);
    if (!price || (!must_save_profile() && job_.longest == 0)) return;
    const Seconds allowed = allowance_;
    // A user who has asked for a profile gets the cheapest one, whatever else has been spent.
    const bool owed = must_save_profile() && !table_.knowledge->has_probed;
    if (!owed && !afford(*price)) return;
    measure_further(session_, job_, owed ? kLongestOwedSurvey : allowed);
    std::ranges::for_each(items_, [&](const Item& item) { improve(item); });
    wanted_ = Seconds{};
  }

  // Once a step has been too dear, no cheaper one is taken, and the next review comes when it can be paid
  // for.
  bool afford(Seconds price) {
    if (!wanted_ && price > allowance_) wanted_ = price - allowance_;
    if (wanted_) return false;
    allowance_ -= price;
    return true;
  }

  void schedule() {
    const bool trying =
        std::ranges::any_of(items_, [](const Item& item) { return item.entry->trial.has_value(); });
    const double growth = wanted_  ? (*wanted_ + price_of_agreement()) / share_for_learning() / job_.reducing
                          : trying ? 0
                                   : 3;
    const double gap =
        static_cast<double>(table_.weight) * (growth < 3 ? std::max(1.05 * growth, 1.0 / 8) : 3);
    table_.next_review = table_.weight + std::max(Table::kFirstReview / 3, static_cast<std::int64_t>(gap));
    for (const auto& entry : table_.entries) {
      if (entry->key().adaptable && !entry->key().predefined)
        entry->metered_until = entry->calls + kMeteredCalls;
      entry->schedule();
    }
  }

  Session& session_;
  Table& table_;
  MPI_Comm comm_;
  bool may_wait_;
  JobReading all_;
  Circumstances job_;
  Seconds allowance_{};
  Seconds allowance_for_report_{};
  std::optional<Seconds> wanted_;  // more than the allowance
  std::vector<Item> items_;        // of the calls that are worth a look, dearest first
};

}  // namespace

Async<> review(Session& session, MPI_Comm comm) {
  Review review(session, comm);
  co_await review.run();
}

void charge(Session& session, Seconds time) {
  session.table().spent += time;
  if (!session.is_reported()) return;
  session.settings().learn && !session.machine().measured() ? note_learning(time) : note_watching(time);
}

Seconds agreement_time(Session& session) {
  return session.table().knowledge->hop.whole * rounds_of_agreement(session);
}

}  // namespace treefold::runtime
