#include "runtime/select/table.hpp"

#include <algorithm>
#include <bit>

namespace treefold::runtime {

void Entry::add_time(Seconds each, Bytes bytes, Row& row) {
  // Two readings of the clock are about a thousandth of this.
  constexpr Seconds kBetweenSamples = std::chrono::microseconds(50);
  constexpr double kMostUntimed = 256;
  const std::int64_t covered = calls - std::exchange(last_timed, calls);
  time += each * covered;
  row.add_time(bytes, each, covered);
  // The first calls are the least like the rest. An odd stride meets every phase of most loops.
  const double untimed = std::min({kMostUntimed, static_cast<double>(calls) / 16, kBetweenSamples / each});
  next_timed = calls + static_cast<std::int64_t>(untimed) / 2 * 2;
}

void Entry::schedule() {
  next_look = trial || calls < metered_until ? 0
              : !reviewed ? static_cast<std::int64_t>(std::bit_ceil<std::uint64_t>(calls + 1))
                          : INT64_MAX;
}

void Table::withdraw_call() {
  has_withdrawn_calls = true;
  if (entries.empty() || entries.back()->calls > 0) return;
  by_key_.erase(entries.back()->key());
  entries.pop_back();
}

Entry* Table::add(std::shared_ptr<const Selection> first) {
  constexpr std::size_t kMostEntries = 512;
  if (entries.size() == kMostEntries) return nullptr;
  Entry& entry = *entries.emplace_back(new Entry{.first = std::move(first)});
  return by_key_[entry.key()] = &entry;
}

}  // namespace treefold::runtime
