#include "runtime/observe/tally.hpp"

#include <fmt/format.h>

#include <array>
#include <map>
#include <tuple>

#include "runtime/base/message.hpp"

namespace treefold::runtime {
namespace {

using planner::kCollectives;

// In the order of Reason.
constexpr std::array kReasonTexts{
    "TREEFOLD_DISABLE is set",
    "the communicator is an intercommunicator",
    "an argument is not valid",
    "Treefold has no kernel for the operator and type",
    "MPI has no communicator left for Treefold",
    "TREEFOLD_PLAN found stock MPI faster",
    "some rank could not load Treefold",
    "the program uses MPI sessions without MPI_Init",
    "the communicator joins processes of several jobs",
    "MPI runs with fault tolerance",
    "the communicator is one of MPICH's thread or stream communicators",
    "TREEFOLD_COLLECTIVES does not list it",
    "starting a request cannot wait for the ranks of a new communicator to agree",
    "this MPI library would not advance a request of Treefold's without TREEFOLD_PROGRESS_THREAD",
    "a broadcast has 2 GiB or more",
    "the network offloads it",
    "it was faster in a trial",
    "some rank of the communicator lacks the preload",
    "its root has had too few calls to pay for a plan",
};

using ByReason = std::array<Tally, kReasonTexts.size()>;
std::array<std::array<ByReason, 2>, kCollectives.size()> forwarded_tallies;

struct Rows {
  std::mutex mutex;
  std::map<Row::Key, Row> by_key;
};

}  // namespace

void Row::add_time(Bytes bytes, Seconds each, long long calls) {
  const std::scoped_lock lock(mutex_);
  times_.calls += calls;
  times_.total += each * calls;
  times_.least = std::min(times_.least, bytes);
  times_.most = std::max(times_.most, bytes);
}

void Row::add_laps(std::span<const RaceLap> laps, bool keeps_order) {
  constexpr std::size_t kMostLaps = 256;
  const std::scoped_lock lock(mutex_);
  if (times_.laps.size() < kMostLaps) times_.laps.insert(times_.laps.end(), laps.begin(), laps.end());
  times_.keeps_order = keeps_order;
}

Row& row_for(const Row::Key& key) {
  auto& rows = immortal<Rows>();
  const std::scoped_lock lock(rows.mutex);
  return rows.by_key[key];
}

const std::map<Row::Key, Row>& all_rows() { return immortal<Rows>().by_key; }

Tally& forwarded_tally(Collective collective, bool blocking, Reason reason) {
  return forwarded_tallies[static_cast<std::size_t>(collective)][blocking ? 1 : 0]
                          [static_cast<std::size_t>(reason)];
}

CallTotals totals_of(Collective collective, std::optional<bool> blocking) {
  CallTotals totals;
  auto& rows = immortal<Rows>();
  const std::scoped_lock lock(rows.mutex);
  for (const auto& [key, row] : rows.by_key) {
    if (key.collective == collective && blocking != !key.blocking)
      (key.forwarded ? totals.forwarded : totals.planned) += row.calls();
  }
  for (std::size_t reason = 0; reason < kReasonTexts.size(); ++reason) {
    for (const bool mode : {false, true}) {
      if (blocking != !mode)
        totals.forwarded += forwarded_tally(collective, mode, static_cast<Reason>(reason)).calls();
    }
  }
  return totals;
}

CallTotals reduction_totals() {
  CallTotals all;
  for (const planner::CollectiveRow& row : kCollectives) {
    if (!is_reduction(row.collective)) continue;
    const CallTotals totals = totals_of(row.collective);
    all.planned += totals.planned;
    all.forwarded += totals.forwarded;
  }
  return all;
}

void print_tallies() {
  for (const planner::CollectiveRow& row : kCollectives) {
    const auto [planned, forwarded] = totals_of(row.collective);
    say(fmt::format("{} calls={} planned={} forwarded={}", row.name, planned + forwarded, planned,
                    forwarded));
  }
  std::map<std::tuple<bool, Collective, std::string>, long long> lines;  // forwarded ones last
  const auto add_forwarded = [&](Collective collective, Reason reason, long long calls) {
    lines[{true, collective,
           fmt::format("left to stock MPI: {}", kReasonTexts[static_cast<std::size_t>(reason)])}] += calls;
  };
  for (const auto& [key, row] : all_rows()) {
    if (key.forwarded) {
      add_forwarded(key.collective, *key.forwarded, row.calls());
    } else {
      lines[{false, key.collective,
             fmt::format("on {} rank{}: {}", key.ranks, key.ranks == 1 ? "" : "s", key.plan)}] += row.calls();
    }
  }
  for (const planner::CollectiveRow& row : kCollectives) {
    for (std::size_t index = 0; index < 2 * kReasonTexts.size(); ++index) {
      const auto reason = static_cast<Reason>(index / 2);
      add_forwarded(row.collective, reason, forwarded_tally(row.collective, index % 2 == 0, reason).calls());
    }
  }
  for (const auto& [line, calls] : lines) {
    if (calls > 0)
      say(fmt::format("{:>9} x {} {}", calls, name_of(std::get<Collective>(line)),
                      std::get<std::string>(line)));
  }
}

}  // namespace treefold::runtime
