#include "runtime/tune/agenda.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <set>

#include "planner/formats/units.hpp"

namespace treefold::runtime {
namespace {

constexpr Bytes kLargestTuned = Bytes{256} << 20;

bool share_rules(const TuningCase& a, const TuningCase& b) {
  return a.collective == b.collective && a.ranks == b.ranks;
}

TuningCase case_of(const CallKind& kind, Bytes bytes, std::int64_t calls, Rank job_ranks) {
  // Trials add doubles, and a reduce-scatter's blocks are equal.
  const Bytes unit = sizeof(double) * blocks_of(kind.collective, kind.ranks);
  const bool fits = kind.stride > 0 && std::int64_t{kind.stride} * (kind.ranks - 1) < job_ranks;
  return {kind.collective, kind.ranks, fits ? kind.stride : 1, std::max(bytes / unit, Bytes{1}) * unit,
          calls};
}

void add_case(Agenda& agenda, const TuningCase& added) {
  const auto alike = std::ranges::find_if(agenda.cases, [&](const TuningCase& old) {
    return share_rules(old, added) &&
           4 * std::max(old.bytes, added.bytes) <= 5 * std::min(old.bytes, added.bytes);
  });
  if (alike == agenda.cases.end()) {
    agenda.cases.push_back(added);
  } else {
    alike->calls += added.calls;
  }
}

}  // namespace

Agenda general_agenda(Rank ranks, Bytes largest) {
  Agenda agenda;
  for (Bytes bytes = sizeof(double); bytes <= std::min(largest, kLargestTuned); bytes *= 2) {
    for (const auto collective : {Collective::Allreduce, Collective::Reduce})
      agenda.cases.push_back({collective, ranks, 1, bytes});
  }
  std::stable_partition(agenda.cases.begin(), agenda.cases.end(),
                        [](const TuningCase& c) { return std::countr_zero(c.bytes) % 2 == 1; });
  return agenda;
}

Agenda workload_agenda(const Workload& workload, Rank ranks) {
  std::vector<std::pair<CallKind, CallSums>> entries(workload.begin(), workload.end());
  std::ranges::stable_sort(entries, std::greater(), [](const auto& entry) { return entry.second.time; });
  Rank recorded = 1;
  for (const auto& [kind, sums] : entries) recorded = std::max(recorded, kind.ranks);
  Agenda agenda;
  std::set<std::string> notes;
  std::vector<TuningCase> as_recorded;
  for (auto [kind, sums] : entries) {
    if (!kind.predefined() || kind.ranks == 1) continue;
    if (sums.largest > kLargestTuned) {
      notes.insert(fmt::format("calls above {} are not tuned", planner::format_size(kLargestTuned)));
      continue;
    }
    // Ranks with gaps between them were only a part of their job.
    const bool grows = kind.ranks == recorded && kind.stride == 1 && ranks > recorded;
    // A workload does not say how large its job was, so these may have been a part of a job like this one.
    if (grows) as_recorded.push_back(case_of(kind, sums.largest, 0, ranks));
    if (grows || kind.ranks > ranks) {
      notes.insert(fmt::format("calls that were recorded on {} ranks are {}tuned for this job's {}",
                               kind.ranks, grows ? "also " : "", ranks));
      kind.ranks = ranks;
    }
    add_case(agenda, case_of(kind, sums.largest, sums.calls, ranks));
  }
  for (const TuningCase& tuned : as_recorded) add_case(agenda, tuned);
  agenda.notes.assign(notes.begin(), notes.end());
  return agenda;
}

SizeRange sizes_served(const TuningCase& tuned, std::span<const TuningCase> all) {
  SizeRange range{tuned.bytes == sizeof(double) ? 0 : tuned.bytes / 2 + 1, 2 * tuned.bytes};
  for (const TuningCase& other : all) {
    if (!share_rules(other, tuned)) continue;
    const auto between =
        static_cast<Bytes>(std::sqrt(static_cast<double>(tuned.bytes) * static_cast<double>(other.bytes)));
    if (other.bytes < tuned.bytes) range.least = std::max(range.least, between + 1);
    if (other.bytes > tuned.bytes) range.most = std::min(range.most, between);
  }
  return range;
}

}  // namespace treefold::runtime
