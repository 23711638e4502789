#include "planner/algorithms/expand.hpp"

#include "planner/algorithms/forest.hpp"
#include "planner/algorithms/level_scan.hpp"
#include "planner/algorithms/levels.hpp"
#include "planner/algorithms/pairwise.hpp"
#include "planner/algorithms/relay.hpp"
#include "planner/algorithms/tree_scan.hpp"

namespace treefold::planner {
namespace {

// Calls `use` with a function from Role to Program, having done the work that all ranks share.
template <class Use>
auto with_expander(const Plan& plan, Rank root, Use use) {
  if (const auto* forest = std::get_if<Forest>(&plan.shape)) {
    if (is_scan(plan.collective)) {
      const TreeScanExpander expander(plan, forest->up.front());
      return use([&](const Role& role) { return expander.program(role); });
    }
    const ForestExpander expander(plan, *forest, root);
    return use([&](const Role& role) { return expander.program(role); });
  }
  if (const auto* levels = std::get_if<Levels>(&plan.shape)) {
    if (is_scan(plan.collective)) {
      const LevelTraffic traffic(plan, *levels);
      return use([&](const Role& role) { return level_scan(plan, traffic, role); });
    }
    const LevelsExpander expander(plan, *levels);
    return use([&](const Role& role) { return expander.program(role); });
  }
  if (std::holds_alternative<Relay>(plan.shape)) {
    const RelayExpander expander(plan, root);
    return use([&](const Role& role) { return expander.program(role.rank, role.in_place); });
  }
  return use([&](const Role& role) { return pairwise_program(plan, role); });
}

}  // namespace

Program expand(const Plan& plan, const Role& role) {
  return with_expander(plan, role.root, [&](auto program_for) { return program_for(role); });
}

std::vector<Program> expand_all(const Plan& plan, Rank root, bool in_place) {
  return with_expander(plan, root, [&](auto program_for) {
    std::vector<Program> programs;
    programs.reserve(plan.ranks);
    for (Rank rank = 0; rank < plan.ranks; ++rank) {
      const bool has_output = gets_result(plan.collective, rank, root);
      programs.push_back(program_for({rank, root, in_place && has_output}));
    }
    return programs;
  });
}

}  // namespace treefold::planner
