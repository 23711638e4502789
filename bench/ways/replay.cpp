#include "bench/ways/replay.hpp"

#include <algorithm>
#include <cmath>
#include <random>

#include "planner/formats/files.hpp"
#include "runtime/observe/workload.hpp"

namespace treefold::ways {
namespace {

constexpr double kMostCalls = 20'000;

Routine routine_for(planner::Collective collective) {
  if (has_blocks(collective)) return Routine::ReduceScatterBlock;
  return static_cast<Routine>(std::ranges::find(kRoutineNames, name_of(collective)) - kRoutineNames.begin());
}

// A type that the oracle does not know is replaced by one that suits the operator.
const Element* element_for(const runtime::CallKind& kind, Operator op, const Elements& elements) {
  if (!is_reduction(kind.collective)) return elements.named("MPI_BYTE");
  if (op == Operator::User) return elements.named("MPI_DOUBLE");
  if (const Element* known = elements.named(kind.type)) return known;
  return elements.named(op >= Operator::Minloc ? "MPI_DOUBLE_INT"
                        : op >= Operator::Band ? "MPI_INT"
                                               : "MPI_DOUBLE");
}

}  // namespace

std::vector<Order> recorded_orders(const std::string& path, const Materials& materials) {
  const runtime::Workload workload = runtime::parse_workload(planner::read_text(path), path);
  double all = 0;
  for (const auto& [kind, sums] : workload) all += static_cast<double>(sums.calls);
  if (all == 0) throw planner::InputError(path + " has no calls");

  std::vector<Order> orders;
  for (const auto& [kind, sums] : workload) {
    if (sums.largest > kLargestSize) throw planner::InputError(path + " has a call of more than 256 MiB");
    const Operator op = operator_named(kind.op).value_or(Operator::User);
    const Element* element = element_for(kind, op, materials.elements());
    const double calls = std::ceil(static_cast<double>(sums.calls) * std::min(kMostCalls / all, 1.0));
    orders.insert(orders.end(), static_cast<std::size_t>(calls),
                  {.routine = routine_for(kind.collective),
                   .element = element,
                   .op = op,
                   .elements = static_cast<int>(std::max<planner::Bytes>(sums.largest / element->extent, 1)),
                   .comm = materials.comm()});
  }
  std::ranges::shuffle(orders, std::mt19937());  // the same on all ranks
  return orders;
}

}  // namespace treefold::ways
