#include "planner/token/algorithms/solve.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <functional>

#include "planner/token/algorithms/bound.hpp"
#include "planner/token/algorithms/complete.hpp"
#include "planner/token/exact/exact.hpp"
#include "planner/token/greedy/greedy.hpp"
#include "planner/token/lp/lp.hpp"
#include "planner/token/model/validate.hpp"

namespace treefold::token {
namespace {

struct Algorithm {
  std::string_view name;
  std::function<std::optional<Schedule>(const Graph&, Costs, Seed)> run;  // empty if this build lacks it
  Node max_nodes = kMaxNodes;
  bool needs_complete = false;
  bool is_optimal = false;
};

Algorithm on_complete_graphs(std::string_view name, Schedule (*run)(Node, Costs), bool is_optimal = false) {
  return {.name = name,
          .run = [run](const Graph& graph, Costs costs, Seed) { return run(graph.nodes(), costs); },
          .needs_complete = true,
          .is_optimal = is_optimal};
}

// In the order in which `best` tries them.
std::vector<Algorithm> all_algorithms() {
  return {
      on_complete_graphs("optimal", optimal_schedule, true),
      Algorithm{.name = "exact",
                .run = [](const Graph& graph, Costs costs, Seed) { return exact_schedule(graph, costs); },
                .max_nodes = kMaxExactNodes,
                .is_optimal = true},
      Algorithm{"greedy", greedy_schedule},
#ifdef TREEFOLD_HAVE_CLP
      Algorithm{"lp", lp_schedule, kMaxLpNodes},
#else
      Algorithm{"lp", nullptr},
#endif
      on_complete_graphs("binomial", binomial_schedule),
      on_complete_graphs("binary", lock_step_schedule),
      on_complete_graphs("binary-pipelined", pipelined_schedule),
  };
}

std::optional<std::string> objection_to(const Algorithm& algorithm, const Graph& graph) {
  if (!algorithm.run) return "needs COIN-OR Clp, which this build lacks";
  if (algorithm.needs_complete && !graph.is_complete()) return "needs a complete graph, which this is not";
  if (graph.nodes() <= algorithm.max_nodes) return std::nullopt;
  return fmt::format("takes at most {} nodes, and this graph has {}", algorithm.max_nodes, graph.nodes());
}

std::vector<Algorithm> algorithms_to_try(std::string_view name, const Graph& graph) {
  std::vector<Algorithm> chosen;
  for (const Algorithm& algorithm : all_algorithms()) {
    if (name != "best" && name != algorithm.name) continue;
    const auto objection = objection_to(algorithm, graph);
    if (!objection) {
      chosen.push_back(algorithm);
    } else if (name == algorithm.name) {
      throw InputError(fmt::format("{} {}; use --algorithm {}", name, *objection,
                                   graph.is_complete() ? "optimal" : "greedy"));
    }
  }
  if (chosen.empty()) throw InputError(fmt::format("no algorithm is named {}", name));
  return chosen;
}

}  // namespace

std::vector<std::string> algorithm_names() {
  std::vector<std::string> names{"best"};
  for (const Algorithm& algorithm : all_algorithms()) names.emplace_back(algorithm.name);
  return names;
}

ScheduleFile solve(const Graph& graph, Costs costs, std::string_view algorithm, Seed seed) {
  const std::vector<Algorithm> candidates = algorithms_to_try(algorithm, graph);
  ScheduleFile best{.lower_bound = lower_bound(graph, costs)};
  for (const Algorithm& candidate : candidates) {
    std::optional<Schedule> schedule = candidate.run(graph, costs, seed);
    if (!schedule) continue;
    if (const auto violation = find_violation(graph, *schedule)) {
      throw std::logic_error(
          fmt::format("{} made an invalid schedule: {}", candidate.name, violation->message));
    }
    if (best.algorithm.empty() || schedule->length() < best.schedule.length()) {
      best.algorithm = candidate.name;
      best.schedule = std::move(*schedule);
    }
    if (candidate.is_optimal || best.schedule.length() == best.lower_bound) break;
  }
  if (best.algorithm.empty()) {
    throw InputError(fmt::format(
        "exact gave up on this graph, as it may above {} nodes; use --algorithm greedy", kAlwaysExactNodes));
  }
  return best;
}

}  // namespace treefold::token
