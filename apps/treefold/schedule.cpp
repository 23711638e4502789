#include <fmt/format.h>

#include <algorithm>
#include <cstdio>
#include <limits>
#include <unordered_set>

#include "apps/treefold/job.hpp"
#include "apps/treefold/subcommands.hpp"
#include "planner/formats/files.hpp"
#include "planner/inputs/input_file.hpp"
#include "planner/token/algorithms/solve.hpp"
#include "planner/token/graphs/families.hpp"
#include "planner/token/model/plans.hpp"
#include "planner/token/readers/graph_file.hpp"

namespace treefold::command {
namespace {

struct ScheduleOptions {
  token::Node nodes = 0;
  std::string graph;
  std::string graph_format;
  std::string family;
  bool gadget = false;
  token::Costs costs;
  std::string algorithm = "best";
  std::uint64_t seed = 0;
  bool json = false;
  std::string plan_path;
  std::string graph_path;
};

token::NamedGraph chosen_graph(const ScheduleOptions& options) {
  if (options.nodes > 0) return {token::Graph::complete(options.nodes)};
  if (!options.graph.empty()) {
    token::NamedGraph named =
        token::parse_graph(inputs::read_input(options.graph), options.graph, options.graph_format);
    print_notes(options.graph, named.notes);
    return named;
  }
  if (!options.family.empty()) return {token::generate_graph(options.family, token::Seed{options.seed})};
  throw planner::InputError("name the graph with --nodes, --graph or --family");
}

// The new nodes get numbers that are not yet names.
token::NamedGraph gadget_of(token::NamedGraph named, token::Rounds send_cost) {
  const std::unordered_set<std::string> taken(named.names.begin(), named.names.end());
  token::Node number = named.graph.nodes();
  named.graph = token::hardness_gadget(named.graph, send_cost);
  for (; !taken.empty() && std::ssize(named.names) < named.graph.nodes(); ++number) {
    if (!taken.contains(std::to_string(number))) named.names.push_back(std::to_string(number));
  }
  return named;
}

void print_schedule(const token::Graph& graph, const token::ScheduleFile& file) {
  constexpr std::size_t kMostActionsListed = 200;
  const token::Schedule& schedule = file.schedule;
  const auto name = [&](token::Node node) { return token::name_of(node, file.names); };
  const auto sends = std::ranges::count_if(schedule.actions, &token::Action::is_send);
  fmt::print("graph        nodes {}, edges {}\n", graph.nodes(), graph.edge_count());
  fmt::print("costs        t_c {}, t_m {}\n", schedule.costs.combine, schedule.costs.send);
  fmt::print("algorithm    {}\n", file.algorithm);
  fmt::print("length       {}\n", schedule.length());
  fmt::print("lower bound  {}\n", file.lower_bound);
  fmt::print("actions      sends {}, combines {}, ending at node {}\n", sends, graph.nodes() - 1,
             name(schedule.terminus()));
  if (schedule.actions.size() > kMostActionsListed) {
    fmt::print("\n--json lists all {} actions.\n", schedule.actions.size());
  } else if (!schedule.actions.empty()) {
    const std::size_t width = std::max<std::size_t>(5, std::to_string(schedule.length()).size());
    fmt::print("\n{:>{}}  action\n", "round", width);
    for (const token::Action& action : schedule.actions) {
      fmt::print("{:>{}}  {} {}\n", action.round, width, name(action.node),
                 action.is_send() ? "sends to " + name(action.to) : "combines");
    }
  }
}

void make_schedule(const ScheduleOptions& options) {
  for (const std::string& path : {options.plan_path, options.graph_path}) {
    if (path.empty()) continue;
    planner::check_writable(path);
    if (options.json && is_standard_output(path))
      throw planner::InputError("--json takes standard output; save to a file");
    if (std::error_code absent; std::filesystem::equivalent(path, options.graph, absent)) {
      throw planner::InputError(fmt::format("{} is the graph being read; save to another file", path));
    }
  }
  if (planner::is_same_file(options.plan_path, options.graph_path))
    throw planner::InputError(options.plan_path + " is given for two different files");
  token::NamedGraph named = chosen_graph(options);
  if (options.gadget) named = gadget_of(std::move(named), options.costs.send);
  token::ScheduleFile file =
      token::solve(named.graph, options.costs, options.algorithm, token::Seed{options.seed});
  file.names = named.names;
  if (!options.graph_path.empty()) planner::write_text(options.graph_path, token::to_edge_list(named));
  if (!options.plan_path.empty()) {
    planner::write_text(options.plan_path, planner::to_text(token::to_plans(file.schedule)));
  }
  if (options.json) {
    std::fputs(token::to_text(file).c_str(), stdout);
  } else {
    print_schedule(named.graph, file);
  }
}

}  // namespace

void add_schedule(Command treefold) {
  const auto options = std::make_shared<ScheduleOptions>();
  Command command =
      treefold.subcommand("schedule", "Schedule a reduction on a graph, in the token network model",
                          "treefold schedule --nodes 65 --tc 2 --tm 1\n"
                          "treefold schedule --graph edges.csv --tc 1 --tm 3 --json\n"
                          "treefold schedule --family torus:4x4 --tc 1 --tm 1 -o plan.json");
  const Option nodes =
      command.integer("--nodes", options->nodes, 1, token::kMaxNodes, "The complete graph of N nodes");
  const Option graph = command
                           .file("--graph", options->graph,
                                 "An edge list, DOT, GraphML, DIMACS, Matrix Market, METIS or Slurm's "
                                 "topology; it may be gzipped")
                           .excludes(nodes);
  command
      .choice("--graph-format", options->graph_format, token::graph_format_names(),
              "The graph's format, whatever it looks like")
      .needs(graph);
  command
      .option("--family", "NAME:SIZE", "A generated graph: " + token::family_forms(),
              [options](const std::string& text) { options->family = text; })
      .excludes(nodes)
      .excludes(graph);
  command.flag("--gadget", options->gadget, "Take the graph's hardness gadget in its place");
  command.integer("--tc", options->costs.combine, 1, token::kMaxCost, "Rounds to combine two tokens")
      .required();
  command.integer("--tm", options->costs.send, 1, token::kMaxCost, "Rounds to send a token").required();
  command.choice("--algorithm", options->algorithm, token::algorithm_names(), "How to find the schedule");
  command.integer("--seed", options->seed, 0, std::numeric_limits<std::int64_t>::max(),
                  "For lp, greedy and random graphs; 0 by default");
  command.flag("--json", options->json, "Print the whole schedule as JSON, which `treefold show` draws");
  command.output("-o,--output", options->plan_path, "Save it as a plan for `treefold run` and TREEFOLD_PLAN");
  command.output("--save-graph", options->graph_path, "Save the graph as an edge list");
  command.limits(
      fmt::format("{} nodes in a complete graph; {} nodes and {} edges in any other,\nor {} of each in DOT; "
                  "files of {} MiB, unpacked.",
                  token::kMaxNodes, token::kMaxGraphNodes, token::kMaxLinks, token::kMaxDotObjects,
                  planner::kMaxFileSize >> 20));
  command.runs([options] { make_schedule(*options); });
}

}  // namespace treefold::command
