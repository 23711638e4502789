#include "runtime/observe/tally.hpp"

#include <fmt/format.h>

#include <array>
#include <map>
#include <tuple>

#include "runtime/platform/message.hpp"

namespace treefold::runtime {
namespace {

using planner::kCollectives;

// A program may have ever new sizes of element. Past this, the report lumps them together.
constexpr std::size_t kMostRows = 2048;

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
  if (rows.by_key.size() < kMostRows || rows.by_key.contains(key)) return rows.by_key[key];
  return rows.by_key[{key.collective, key.blocking, key.ranks, 0, key.forwarded ? "" : "other plans",
                      key.forwarded}];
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

long long reductions_forwarded_for(Reason reason) {
  long long calls = 0;
  auto& rows = immortal<Rows>();
  const std::scoped_lock lock(rows.mutex);
  for (const auto& [key, row] : rows.by_key) {
    if (is_reduction(key.collective) && key.forwarded == reason) calls += row.calls();
  }
  for (const planner::CollectiveRow& row : kCollectives) {
    for (const bool blocking : {false, true})
      calls += is_reduction(row.collective) ? forwarded_tally(row.collective, blocking, reason).calls() : 0;
  }
  return calls;
}

void print_tallies() {
  for (const planner::CollectiveRow& row : kCollectives) {
    const auto [planned, forwarded] = totals_of(row.collective);
    say(fmt::format("{} calls={} planned={} forwarded={}", row.name, planned + forwarded, planned,
                    forwarded));
  }
  std::map<std::tuple<bool, Collective, std::string>, long long> lines;  // forwarded ones last
  const auto add_forwarded = [&](Collective collective, Reason reason, long long calls) {
    lines[{true, collective, fmt::format("left to stock MPI: {}", text_of(reason))}] += calls;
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
