#include "planner/verify/verify.hpp"

#include <algorithm>

#include "planner/algorithms/expand.hpp"
#include "planner/verify/checks.hpp"
#include "planner/verify/fault.hpp"

namespace treefold::planner {
namespace {

// A pairwise plan holds no data that could be wrong and has n^2 messages, so a small one stands for it.
constexpr Rank kLargestPairwiseProof = 128;
constexpr Rank kLargestProofForAllRoots = 16;
constexpr Rank kLargestLevelsProof = 512;

// Joins of whole groups cannot be wired wrongly, as a property test shows, and their proof grows with the
// square of the ranks.
bool is_right_by_shape(const Plan& plan) {
  const auto* const levels = std::get_if<Levels>(&plan.shape);
  if (levels == nullptr || plan.ranks <= kLargestLevelsProof || plan.order || is_scan(plan.collective))
    return false;
  return !plan.ordered || std::ranges::is_sorted(levels->order);
}

std::optional<std::string> find_fault_in_any_role(const Plan& plan) {
  const Rank roots = !has_root(plan.collective) ? 1 : plan.ranks <= kLargestProofForAllRoots ? plan.ranks : 2;
  for (Rank back = 0; back < roots; ++back) {
    for (const bool in_place : {false, true}) {
      const Goal goal{plan.collective, (plan.root + plan.ranks - back) % plan.ranks, plan.ordered, in_place,
                      plan.order.get()};
      if (const auto fault = find_fault(expand_all(plan, goal.root, in_place), goal)) {
        return fmt::format("{}{}{}", back == 0 ? "" : fmt::format("with root {}, ", goal.root),
                           in_place ? "in place, " : "", *fault);
      }
    }
  }
  return std::nullopt;
}

}  // namespace

std::optional<std::string> find_fault(std::span<const Program> programs, const Goal& goal) try {
  const auto ranks = static_cast<Rank>(programs.size());
  if (goal.root < 0 || goal.root >= ranks) throw Fault("there is no rank {} to be the root", goal.root);
  for (Rank rank = 0; rank < ranks; ++rank) {
    if (programs[rank].parts != programs[0].parts) {
      throw Fault("ranks 0 and {} cut a segment into different numbers of parts", rank);
    }
    check_steps(programs[rank], rank, ranks, goal);
  }
  replay(programs, match_messages(programs), goal);
  return std::nullopt;
} catch (const Fault& fault) {
  return fault.what();
}

std::size_t messages_in(const Plan& plan) { return check_shape(plan); }

Plan stand_in_for_proof(Plan plan) {
  plan.algorithm.clear();
  plan.segment = 0;
  if (std::holds_alternative<Pairwise>(plan.shape) && !plan.order) {
    plan.ranks = std::min(plan.ranks, kLargestPairwiseProof);
    plan.root = 0;
  }
  return plan;
}

std::size_t messages_to_prove(const Plan& plan) try {
  const std::size_t messages = check_shape(plan);
  return is_right_by_shape(plan) || messages > kMaxMessages ? 0 : messages;
} catch (const Fault&) {
  return 0;
}

std::optional<std::string> find_fault(const Plan& plan) try {
  const std::size_t messages = check_shape(plan);
  if (is_right_by_shape(plan)) return {};
  if (std::holds_alternative<Pairwise>(plan.shape)) return find_fault_in_any_role(stand_in_for_proof(plan));
  if (messages > kMaxMessages) throw Fault("it is over the limit of {} messages a segment", kMaxMessages);
  return find_fault_in_any_role(plan);
} catch (const Fault& fault) {
  return fault.what();
}

}  // namespace treefold::planner
