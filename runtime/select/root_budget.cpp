#include "runtime/select/root_budget.hpp"

namespace treefold::runtime {
namespace {

// So few roots cost little in all.
constexpr Rank kAlwaysPlanned = 16;
// About what a large job takes to choose one plan.
constexpr Nanoseconds kAllowance = std::chrono::milliseconds(50);
// So planning takes 5% of the time of a kind's calls, as learning does.
constexpr int kCallTimePerPlanningTime = 20;
// With more, the PlanCache would forget plans, and choose them again unpaid.
constexpr std::size_t kMostFurtherRoots = 2048;
constexpr std::size_t kMostKinds = 1024;

PlanKey for_any_root(PlanKey key) {
  key.root = PlanKey::kAnyRoot;
  return key;
}

}  // namespace

RootBudget RootBudget::for_ranks(Rank ranks) {
  return RootBudget(ranks <= kAlwaysPlanned ? Nanoseconds::max() : kAllowance);
}

bool RootBudget::admits(const PlanKey& key) {
  const auto found = kinds_.find(for_any_root(key));
  if (found == kinds_.end() || found->second.roots.contains(key.root)) return true;
  Kind& kind = found->second;
  if (kind.credit < kind.price || further_roots_ == kMostFurtherRoots) {
    kind.credit += kind.earning;
    return false;
  }
  kind.credit -= kind.price;
  kind.roots.insert(key.root);
  ++further_roots_;
  return true;
}

void RootBudget::take_prices_from(const Selection& selection) {
  const PlanKey key = for_any_root(selection.key);
  if (allowance_ == Nanoseconds::max() || kinds_.size() == kMostKinds || kinds_.contains(key)) return;
  kinds_[key] = {
      allowance_, selection.effort, selection.time / kCallTimePerPlanningTime, {selection.key.root}};
}

}  // namespace treefold::runtime
