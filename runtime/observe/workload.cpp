#include "runtime/observe/workload.hpp"

#include <algorithm>

namespace treefold::runtime {
namespace {

using planner::OperatorCost;
using planner::Seconds;

// The line through the mean combines of the smallest and the largest size, if these differ enough.
OperatorCost fit_cost(const std::vector<CombineMeter>& meters) {
  const auto bytes = [](const CombineMeter& m) {
    return static_cast<double>(m.bytes) / static_cast<double>(m.calls);
  };
  const auto time = [](const CombineMeter& m) { return m.time / static_cast<double>(m.calls); };
  const auto [small, large] = std::ranges::minmax(meters, {}, bytes);
  if (bytes(large) < 2 * bytes(small) || time(large) <= time(small)) {
    CombineMeter all;
    for (const CombineMeter& meter : meters) all += meter;
    // A long combine is a loop over its data, which a plan may split.
    constexpr double kLongCombine = 4096;
    const bool divisible = all.elements > all.calls && bytes(all) >= kLongCombine;
    return divisible ? OperatorCost{{}, time(all) / bytes(all)} : OperatorCost{time(all), {}};
  }
  const Seconds per_byte = (time(large) - time(small)) / (bytes(large) - bytes(small));
  return {std::max(time(small) - per_byte * bytes(small), Seconds::zero()), per_byte};
}

}  // namespace

CallSums& CallSums::operator+=(const CallSums& other) {
  calls += other.calls;
  largest = std::max(largest, other.largest);
  time += other.time;
  late += other.late;
  combines += other.combines;
  return *this;
}

void merge_into(Workload& whole, const Workload& part) {
  for (const auto& [kind, sums] : part) whole[kind] += sums;
}

std::vector<planner::KnownOperator> operator_costs(const Workload& workload) {
  std::map<std::string, std::vector<CombineMeter>> meters;
  for (const auto& [kind, sums] : workload) {
    if (sums.combines.calls > 0 && kind.op != CallKind::kUnnamedOperator)
      meters[kind.op].push_back(sums.combines);
  }
  std::vector<planner::KnownOperator> known;
  known.reserve(meters.size());
  for (const auto& [id, of_operator] : meters) known.push_back({id, fit_cost(of_operator)});
  return known;
}

}  // namespace treefold::runtime
