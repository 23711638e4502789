#include "runtime/base/tally.hpp"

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
    "a non-blocking call cannot wait for the ranks to agree; one blocking call on the communicator lets them",
    "this MPI library would not advance a request of Treefold's without TREEFOLD_PROGRESS_THREAD",
    "a broadcast has 2 GiB or more",
};

std::array<std::array<Tally, kReasonTexts.size()>, kCollectives.size()> forwarded_tallies;

struct PlannedTallies {
  std::mutex mutex;
  std::map<std::tuple<Collective, Rank, std::string>, Tally> by_plan;
};

}  // namespace

CallTotals totals_of(Collective collective) {
  CallTotals totals;
  auto& planned = immortal<PlannedTallies>();
  const std::scoped_lock lock(planned.mutex);
  for (const auto& [key, tally] : planned.by_plan) {
    if (std::get<Collective>(key) == collective) totals.planned += tally.calls();
  }
  for (const Tally& tally : forwarded_tallies[static_cast<std::size_t>(collective)]) {
    totals.forwarded += tally.calls();
  }
  return totals;
}

Tally& planned_tally(Collective collective, Rank ranks, const std::string& plan) {
  auto& planned = immortal<PlannedTallies>();
  const std::scoped_lock lock(planned.mutex);
  return planned.by_plan[{collective, ranks, plan}];
}

Tally& forwarded_tally(Collective collective, Reason reason) {
  return forwarded_tallies[static_cast<std::size_t>(collective)][static_cast<std::size_t>(reason)];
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
  auto& planned = immortal<PlannedTallies>();
  const std::scoped_lock lock(planned.mutex);
  for (const auto& [key, tally] : planned.by_plan) {
    const auto& [collective, ranks, plan] = key;
    if (tally.calls() == 0) continue;
    say(fmt::format("{:>9} x {} on {} rank{}: {}", tally.calls(), name_of(collective), ranks,
                    ranks == 1 ? "" : "s", plan));
  }
  for (const planner::CollectiveRow& row : kCollectives) {
    for (std::size_t reason = 0; reason < kReasonTexts.size(); ++reason) {
      const long long calls = forwarded_tally(row.collective, static_cast<Reason>(reason)).calls();
      if (calls == 0) continue;
      say(fmt::format("{:>9} x {} left to stock MPI: {}", calls, row.name, kReasonTexts[reason]));
    }
  }
}

}  // namespace treefold::runtime
