#include "planner/verify/terms.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace treefold::planner {

Term Terms::combine(Term left, Term right) {
  const std::uint64_t key = static_cast<std::uint64_t>(left) << 32 | static_cast<std::uint64_t>(right);
  const auto [entry, added] = known_.try_emplace(key, static_cast<Term>(ranks_ + operands_.size()));
  if (added) {
    const auto [first, middle] = run_of(left);
    const auto [next, end] = run_of(right);
    operands_.emplace_back(left, right);
    runs_.push_back(first < middle && middle == next && next < end ? Run{first, end} : Run{});
  }
  return entry->second;
}

std::optional<std::string> Terms::find_flaw(Term term, bool ordered) {
  std::optional<std::string> disorder;
  Rank previous = -1;
  for (std::vector<Term> pending{term}; !pending.empty();) {
    const auto next = static_cast<std::int32_t>(pending.back());
    pending.pop_back();
    if (next >= ranks_) {
      const auto [left, right] = operands_[next - ranks_];
      pending.insert(pending.end(), {right, left});
      continue;
    }
    if (seen_[next] == term) return fmt::format("holds the contribution of rank {} twice", next);
    seen_[next] = term;
    if (ordered && next < previous && !disorder) {
      disorder = fmt::format("is not in rank order: rank {} comes before rank {}", previous, next);
    }
    previous = next;
  }
  const auto missing = std::ranges::find_if(seen_, [term](Term last) { return last != term; });
  if (missing != seen_.end())
    return fmt::format("lacks the contribution of rank {}", missing - seen_.begin());
  return disorder;
}

}  // namespace treefold::planner
