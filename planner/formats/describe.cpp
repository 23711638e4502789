#include <fmt/format.h>

#include <algorithm>

#include "planner/algorithms/forest.hpp"
#include "planner/algorithms/shares.hpp"
#include "planner/formats/describe.hpp"
#include "planner/formats/units.hpp"
#include "planner/plan/plan.hpp"

namespace treefold::planner {
namespace {

std::string describe_forest(const Plan& plan, const Forest& forest) {
  std::int32_t depth = 0;
  for (const Tree& tree : forest.up) depth = std::max(depth, RootedTree(tree, plan.ranks).height());
  if (forest.up.size() == 1) return fmt::format("{} depth {}", plan.algorithm, depth);
  if (plan.algorithm == "ring") return fmt::format("ring of {}", forest.up.size());
  return fmt::format("{} of {} trees, depth {}", plan.algorithm, forest.up.size(), depth);
}

std::string describe_levels(const Plan& plan, const Levels& levels) {
  std::string scatter;
  std::string exchange;
  Grouping lower(std::vector<Rank>(plan.ranks, 1));
  for (const Level& level : levels.levels) {
    Grouping higher(level.group_sizes);
    const Rank radix = std::ranges::max(higher.subgroup_counts(lower));
    std::string& text = level.mode == Level::Mode::Scatter ? scatter : exchange;
    text += fmt::format("{}{}", text.empty() ? "" : "x", radix);
    if (level.max_owners > 0) text += fmt::format(" onto {}", level.max_owners);
    lower = std::move(higher);
  }
  if (levels.levels.empty()) return plan.algorithm;
  std::string text = scatter.empty() ? "" : "scatter " + scatter;
  if (!exchange.empty()) text += (text.empty() ? "exchange " : ", exchange ") + exchange;
  if (levels.ring) text += ", the first as a ring";
  if (const auto idle = std::ranges::count(levels.weights, 0); idle > 0) {
    text += fmt::format(", {} without a share", idle);
  }
  return text;
}

}  // namespace

std::string describe(const Plan& plan) {
  std::string text = plan.algorithm;
  if (const auto* forest = std::get_if<Forest>(&plan.shape)) text = describe_forest(plan, *forest);
  if (const auto* levels = std::get_if<Levels>(&plan.shape)) text = describe_levels(plan, *levels);
  if (plan.ordered) text += ", in rank order";
  if (plan.segment > 0) {
    text += fmt::format(", {} segments{}", format_size(plan.segment), plan.window > 0 ? " pipelined" : "");
  }
  return text;
}

}  // namespace treefold::planner
