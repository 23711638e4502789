#include "runtime/base/report.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>

#include "planner/formats/units.hpp"
#include "planner/infer/statistics.hpp"
#include "runtime/base/clock.hpp"
#include "runtime/base/isolated.hpp"
#include "runtime/base/message.hpp"

namespace treefold::runtime {
namespace {

using planner::format_size;
using planner::format_time;

constexpr std::size_t kMostEvents = 40;

struct Notes {
  std::mutex mutex;
  std::map<std::tuple<Collective, Bytes, const Tally*>, TimedCalls> timed;
  std::map<std::pair<Collective, Bytes>, double> gains_from_profile;
  std::vector<std::string> events;
  std::size_t events_left_out = 0;
  Seconds learning{};
  bool guessed_network = false;
};

// Of one collective, or of all.
struct Account {
  long long calls = 0;
  Bytes least = SIZE_MAX;
  Bytes most = 0;
  Seconds time{};
  Seconds late{};
  std::optional<Seconds> saved;
  Seconds gain_from_profile{};

  void add(const TimedCalls::Totals& totals, double share_for_profile) {
    if (totals.calls == 0) return;
    calls += totals.calls;
    least = std::min(least, totals.least);
    most = std::max(most, totals.most);
    time += totals.time;
    if (totals.own_samples.empty()) return;
    const auto for_all = [&](const std::vector<double>& samples) {
      return Seconds(planner::median(samples)) * totals.calls;
    };
    const Seconds unhindered = std::min(for_all(totals.own_samples), totals.time);
    late += totals.time - unhindered;
    gain_from_profile += unhindered * share_for_profile;
    if (!totals.stock_samples.empty())
      saved = saved.value_or(Seconds{}) + for_all(totals.stock_samples) - unhindered;
  }
};

std::string as_share(Seconds time, Seconds run) {
  return fmt::format("{} ({:.1f}% of the run)", format_time(time), 100 * std::min(time / run, 1.0));
}

void print_account(Collective collective, const Account& account, Seconds run) {
  const std::string sizes = " of " + format_size(account.least) +
                            (account.most > account.least ? " to " + format_size(account.most) : "");
  say(fmt::format("{}: {} blocking call{}{} took {}, about {} of it waiting for late ranks",
                  name_of(collective), account.calls, account.calls == 1 ? "" : "s",
                  has_data(collective) ? sizes : "", as_share(account.time, run), format_time(account.late)));
  if (!account.saved) return;
  say(fmt::format("{}: estimated time {} against stock MPI: {}", name_of(collective),
                  *account.saved < Seconds{} ? "lost" : "saved",
                  as_share(std::chrono::abs(*account.saved), run)));
}

// The step that would gain the most, if any would gain enough.
std::optional<std::string> next_step(const Notes& notes, const Account& all, Seconds run) {
  constexpr double kWorthTheTrouble = 0.03;
  constexpr std::string_view kHowTo =
      "save a profile with `treefold measure -o FILE` and set TREEFOLD_PROFILE=FILE";
  // On unknown networks a profile has spared calls about this much; see the simulated benchmarks.
  constexpr double kUsualGainOverGuess = 0.25;
  const bool never_learned = notes.guessed_network && notes.learning == Seconds{};
  const std::array<std::pair<Seconds, std::string>, 4> steps{{
      {all.late, fmt::format("balance the work between reductions: waiting for late ranks takes about {}, "
                             "which no plan can save",
                             format_time(all.late))},
      {all.gain_from_profile,
       fmt::format(
           "{}: another order of combines would save an estimated {}, and change the last bits of float sums",
           kHowTo, format_time(all.gain_from_profile))},
      {never_learned ? (all.time - all.late) * kUsualGainOverGuess : notes.learning,
       fmt::format("{}, so that calls are planned from measured costs from the start", kHowTo)},
      {-all.saved.value_or(Seconds{}),
       "run `treefold tune`, which leaves to stock MPI the sizes at which it is faster"},
  }};
  const auto& [gain, step] = *std::ranges::max_element(steps);
  return gain > run * kWorthTheTrouble ? std::optional(step) : std::nullopt;
}

void print_times() {
  auto& notes = immortal<Notes>();
  const std::scoped_lock lock(notes.mutex);
  const Seconds run = age_of_process();
  Account all;
  std::map<Collective, Account> accounts;
  for (const auto& [key, timed] : notes.timed) {
    const double share = notes.gains_from_profile[{std::get<Collective>(key), std::get<Bytes>(key)}];
    accounts[std::get<Collective>(key)].add(timed.totals(), share);
    all.add(timed.totals(), share);
  }
  if (all.calls == 0) return;
  for (const auto& [collective, account] : accounts) {
    if (account.calls > 0) print_account(collective, account, run);
  }
  for (const std::string& event : notes.events) say(event);
  if (notes.events_left_out > 0) say(fmt::format("and {} more such events", notes.events_left_out));
  if (notes.learning > Seconds{}) say("learning took " + as_share(notes.learning, run));
  if (const auto step = next_step(notes, all, run)) say("next step: " + *step);
}

}  // namespace

void TimedCalls::add_sample(Seconds own, std::optional<Seconds> stock) {
  constexpr std::size_t kMostSamples = 256;
  const std::scoped_lock lock(mutex_);
  if (totals_.own_samples.size() == kMostSamples) return;
  totals_.own_samples.push_back(own.count());
  if (stock) totals_.stock_samples.push_back(stock->count());
}

TimedCalls& timed_calls(const Tally& plan, Collective collective, Bytes least) {
  auto& notes = immortal<Notes>();
  const std::scoped_lock lock(notes.mutex);
  return notes.timed[{collective, least, &plan}];
}

void note_event(const std::string& event) {
  auto& notes = immortal<Notes>();
  const std::scoped_lock lock(notes.mutex);
  if (notes.events.size() == kMostEvents) {
    ++notes.events_left_out;
  } else {
    notes.events.push_back(fmt::format("at {}: {}", format_time(age_of_process()), event));
  }
}

void note_learning(Seconds time) {
  auto& notes = immortal<Notes>();
  const std::scoped_lock lock(notes.mutex);
  notes.learning += time;
}

void note_gain_from_profile(Collective collective, Bytes least, double share) {
  auto& notes = immortal<Notes>();
  const std::scoped_lock lock(notes.mutex);
  notes.gains_from_profile[{collective, least}] = share;
}

void note_guessed_network() {
  auto& notes = immortal<Notes>();
  const std::scoped_lock lock(notes.mutex);
  notes.guessed_network = true;
}

void print_report() {
  run_isolated([] {
    print_tallies();
    print_times();
  });
}

}  // namespace treefold::runtime
