#include "planner/choose/fixed_plans.hpp"

#include "planner/choose/candidate.hpp"

namespace treefold::planner {
namespace {

constexpr Bytes kPairExchangeLimit = Bytes{32} << 10;
constexpr Bytes kPairScatterSegment = Bytes{128} << 10;
constexpr Bytes kPairReduceSegment = Bytes{1} << 20;

Plan bare_plan(std::string_view family, const Machine& machine, const Problem& problem) {
  return {.algorithm = std::string(family),
          .collective = problem.collective,
          .ranks = machine.ranks(),
          .root = problem.root,
          .ordered = true};
}

}  // namespace

std::optional<Plan> plan_for_few(const Machine& machine, const Problem& problem) {
  if (machine.ranks() == 1) {
    Plan plan = bare_plan(family::kBinomial, machine, problem);
    plan.shape = Forest{.up = {Tree{}}};
    return plan;
  }
  if (machine.ranks() > 2 || !machine.one_host() || !problem.op.cost_by_rank.empty()) return std::nullopt;

  if (problem.collective == Collective::Reduce) {
    Plan plan = bare_plan(family::kBinomial, machine, problem);
    plan.ordered = !problem.op.commutative;
    plan.segment = kPairReduceSegment;
    plan.shape = Forest{.up = {{{1 - problem.root, problem.root}}}};
    return plan;
  }
  const bool scatters = problem.bytes() > kPairExchangeLimit && problem.count > 1;
  Plan plan = bare_plan(scatters ? family::kScatter : family::kExchange, machine, problem);
  plan.ordered = !problem.op.commutative;
  plan.segment = scatters ? std::max(kPairScatterSegment, 2 * problem.element) : 0;
  plan.shape =
      Levels{.order = {0, 1}, .levels = {{scatters ? Level::Mode::Scatter : Level::Mode::Exchange, {2}}}};
  return plan;
}

Plan pairwise_plan(const Machine& machine, const Problem& problem) {
  Plan plan = bare_plan(family::kPairwise, machine, problem);
  plan.ordered = !problem.op.commutative;
  plan.segment = std::max(problem.element, std::min(kScratchBytes / machine.ranks(), kPairReduceSegment));
  plan.shape = Pairwise{};
  return plan;
}

}  // namespace treefold::planner
