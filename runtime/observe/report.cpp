#include "runtime/observe/report.hpp"

#include <fmt/format.h>

#include <unistd.h>

#include <algorithm>

#include "planner/formats/units.hpp"
#include "runtime/observe/estimate.hpp"
#include "runtime/observe/report_file.hpp"
#include "runtime/platform/clock.hpp"
#include "runtime/platform/isolated.hpp"
#include "runtime/platform/launcher.hpp"
#include "runtime/platform/message.hpp"
#include "runtime/settings/process.hpp"

namespace treefold::runtime {
namespace {

using planner::format_size;
using planner::format_time;

struct Notes {
  std::mutex mutex;
  std::once_flag opened;
  bool is_first_rank = false;
  bool reported = false;
  bool saved = false;
  bool in_drop_ins_finalize = false;
  bool saved_profile = false;
  bool guessed_network = false;
  planner::JobReport job;
  std::map<std::pair<Collective, Bytes>, double> gains_from_any_order;
  std::vector<std::string> events;
  std::size_t events_left_out = 0;
};

template <class Change>
void note(Change change) {
  auto& notes = immortal<Notes>();
  const std::scoped_lock lock(notes.mutex);
  change(notes);
}

using Accounts = std::map<std::pair<Collective, bool>, Account>;  // by whether the calls block

Accounts all_accounts() {
  Accounts accounts;
  for (const auto& [key, row] : all_rows()) accounts[{key.collective, key.blocking}].add(key, row);
  return accounts;
}

std::string as_share(Seconds time) {
  return fmt::format("{} ({:.1f}% of the run)", format_time(time),
                     100 * std::min(time / age_of_process(), 1.0));
}

std::string sizes_of(Collective collective, const Account& account) {
  if (!has_data(collective)) return {};
  if (account.most == account.least) return fmt::format(" of {}", format_size(account.least));
  return fmt::format(" of {} to {}", format_size(account.least), format_size(account.most));
}

std::string verdict_on(const Account& account) {
  const std::optional<planner::Saving> saving = account.saving();
  if (!saving) return "too few calls were timed on stock MPI to tell what was saved";
  const std::string margin = format_time(saving->uncertainty);
  if (std::chrono::abs(saving->time) <= saving->uncertainty)
    return fmt::format("too noisy to tell from stock MPI: the difference is within {}", margin);
  return fmt::format("estimated time {} against stock MPI: {}, give or take {}",
                     saving->time < Seconds{} ? "lost" : "saved", as_share(std::chrono::abs(saving->time)),
                     margin);
}

void print_account(Collective collective, bool blocking, const Account& account) {
  say(fmt::format("{}: {} {}blocking call{}{} {} {}{}", name_of(collective), account.calls,
                  blocking ? "" : "non-", account.calls == 1 ? "" : "s", sizes_of(collective, account),
                  blocking ? "took" : "were in flight for", as_share(account.time),
                  blocking && account.saving()
                      ? fmt::format(", about {} of it waiting for late ranks", format_time(account.late))
                      : ""));
  say(fmt::format("{}: {}", name_of(collective), verdict_on(account)));
}

// The table's dearest rows, and the step that would gain the most, if any would gain enough.
void print_table(Notes& notes) {
  constexpr std::size_t kMostRows = 12;
  constexpr double kWorthTheTrouble = 0.03;
  // On unknown networks a profile has spared calls about this much; see the simulated benchmarks.
  constexpr double kUsualGainOverGuess = 0.25;
  std::multimap<Seconds, std::string, std::greater<>> lines;
  Seconds late{};
  Seconds unhindered{};
  Seconds by_any_order{};
  Seconds by_stock{};
  for (const auto& [key, row] : all_rows()) {
    Account one;
    one.add(key, row);
    if (one.calls == 0) continue;
    const std::string kind = fmt::format("{}{}{} on {} ranks", key.blocking ? "" : "i",
                                         name_of(key.collective), sizes_of(key.collective, one), key.ranks);
    lines.emplace(one.time, fmt::format("table: {} runs {}: {} calls, {} each", kind,
                                        key.forwarded ? "on stock MPI" : key.plan, one.calls,
                                        format_time(one.time / one.calls)));
    if (key.blocking) late += one.late;
    unhindered += one.time - one.late;
    by_any_order += (one.time - one.late) * notes.gains_from_any_order[{key.collective, key.size_class}];
    const planner::Saving saving = one.saving().value_or(planner::Saving{});
    if (!row.times().keeps_order || -saving.time <= saving.uncertainty) continue;
    by_stock -= saving.time;
    say(
        fmt::format("stock MPI would run {} in {:.2f} of the time, with other last bits; "
                    "TREEFOLD_REPRODUCIBLE=0 switches to it",
                    kind, std::max(1 + saving.time / (one.time - one.late), 0.0)));
  }
  for (std::size_t shown = 0; const auto& [time, line] : lines) {
    if (shown++ < kMostRows) say(line);
  }
  const bool never_learned = notes.guessed_network && notes.job.learning == Seconds{};
  const std::array<std::pair<Seconds, std::string>, 3> steps{{
      {late, fmt::format("balance the work between reductions: waiting for late ranks takes about {}, which "
                         "no plan can save",
                         format_time(late))},
      {std::max(by_any_order, by_stock), fmt::format("set TREEFOLD_REPRODUCIBLE=0: another order of combines "
                                                     "would save an estimated {}, and change the "
                                                     "last bits of float sums",
                                                     format_time(std::max(by_any_order, by_stock)))},
      {never_learned ? unhindered * kUsualGainOverGuess : notes.job.learning,
       "save a profile with `treefold measure -o FILE` and set TREEFOLD_PROFILE=FILE, so that calls are "
       "planned from "
       "measured costs from the start"},
  }};
  const auto& [gain, step] = *std::ranges::max_element(steps);
  if (gain > age_of_process() * kWorthTheTrouble) say("next step: " + step);
}

void print_report(Notes& notes) {
  print_tallies();
  for (const auto& [kind, account] : all_accounts()) {
    if (account.calls > 0) print_account(kind.first, kind.second, account);
  }
  for (const std::string& event : notes.events) say(event);
  if (notes.events_left_out > 0) say(fmt::format("and {} more such events", notes.events_left_out));
  if (notes.job.learning > Seconds{}) say("learning took " + as_share(notes.job.learning));
  if (notes.job.watching > Seconds{}) say("timing stock MPI took " + as_share(notes.job.watching));
  print_table(notes);
}

void save_report(planner::JobReport job, const std::string& directory) {
  Accounts accounts = all_accounts();
  for (const planner::CollectiveRow& row : planner::kCollectives) {
    for (const bool blocking : {true, false}) {
      const auto [planned, forwarded] = totals_of(row.collective, blocking);
      const Account& account = accounts[{row.collective, blocking}];
      if (planned + forwarded > 0)
        job.collectives.push_back(
            {row.collective, blocking, planned + forwarded, planned, account.time, account.saving()});
    }
  }
  job.run_time = age_of_process();
  drop_report(job, directory);
}

void make_report(Notes& notes) {
  if (!notes.is_first_rank || std::exchange(notes.reported, true)) return;
  if (!own_settings().save_profile.empty() && !notes.saved_profile) {
    say("TREEFOLD_SAVE_PROFILE: nothing was learned, so nothing is saved. Treefold learns from a job's "
        "reductions on "
        "all of its ranks, once they have taken long enough; `treefold measure` saves a profile at once");
  }
  if (own_settings().report) run_isolated([&] { print_report(notes); });
}

bool has_counted_calls() {
  return std::ranges::any_of(planner::kCollectives, [](const planner::CollectiveRow& row) {
    const auto [planned, forwarded] = totals_of(row.collective);
    return planned + forwarded > 0;
  });
}

std::string name_of_mpi_library() {
  std::vector<char> text(MPI_MAX_LIBRARY_VERSION_STRING + 1);
  int length = 0;
  PMPI_Get_library_version(text.data(), &length);
  const std::string_view all = text.data();
  return std::string(all.substr(0, all.find_first_of(",\n")));
}

}  // namespace

void open_report() {
  auto& notes = immortal<Notes>();
  std::call_once(notes.opened, [&] {
    note_first_call();
    notes.is_first_rank = rank_in(MPI_COMM_WORLD) == 0;
    if (!notes.is_first_rank) return;
    at_finalize([&] {
      if (!notes.in_drop_ins_finalize) make_report(notes);
      if (own_settings().report_dir.empty() || std::exchange(notes.saved, true)) return;
      notes.job.ranks = size_of(MPI_COMM_WORLD);
      notes.job.mpi_library = name_of_mpi_library();
      run_isolated([&] { save_report(notes.job, own_settings().report_dir); });
    });
  });
}

void report_at_exit() {
  static std::once_flag once;
  std::call_once(once, [] {
    assume_concurrent_threads();  // MPI cannot be asked
    read_surroundings();
    if (!launched_first() || (!own_settings().report && own_settings().report_dir.empty())) return;
    static const pid_t owner = getpid();  // a forked child has the handler too
    std::atexit([] {
      auto& notes = immortal<Notes>();
      if (getpid() != owner) return;
      run_isolated([&] {
        if (own_settings().report && !notes.reported && has_counted_calls()) print_report(notes);
        notes.job.ranks = static_cast<Rank>(std::max(ranks_launched(), 1L));
        if (!own_settings().report_dir.empty() && !notes.saved)
          save_report(notes.job, own_settings().report_dir);
      });
    });
  });
}

void note_staying_out(Reason reason) {
  note([&](Notes& notes) { notes.job.left_to_stock = text_of(reason); });
  report_at_exit();
}

int finalize_and_report(int (*finalize)()) {
  auto& notes = immortal<Notes>();
  if (!mpi_is_running() || std::exchange(notes.in_drop_ins_finalize, true)) return finalize();
  open_report();
  const int code = finalize();
  make_report(notes);
  return code;
}

void note_event(const std::string& event) {
  constexpr std::size_t kMostEvents = 40;
  note([&](Notes& notes) {
    if (notes.events.size() == kMostEvents) {
      ++notes.events_left_out;
    } else {
      notes.events.push_back(fmt::format("at {}: {}", format_time(age_of_process()), event));
    }
  });
}

void note_learning(Seconds time) {
  note([&](Notes& notes) { notes.job.learning += time; });
}

void note_watching(Seconds time) {
  note([&](Notes& notes) { notes.job.watching += time; });
}

Seconds time_watched() {
  Seconds time{};
  note([&](Notes& notes) { time = notes.job.watching; });
  return time;
}

void note_gain_from_any_order(Collective collective, Bytes size_class, double share) {
  note([&](Notes& notes) { notes.gains_from_any_order[{collective, size_class}] = share; });
}

void note_hosts(int hosts, bool guessed_network) {
  note([&](Notes& notes) {
    notes.job.hosts = std::max(notes.job.hosts, hosts);
    notes.guessed_network = notes.guessed_network || guessed_network;
  });
}

void note_saved_profile() {
  note([](Notes& notes) { notes.saved_profile = true; });
}

}  // namespace treefold::runtime
