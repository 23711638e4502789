#include <fmt/format.h>

#include <map>

#include "planner/algorithms/expand.hpp"
#include "planner/pictures/critical_path.hpp"
#include "planner/pictures/flow.hpp"
#include "planner/pictures/reports.hpp"

namespace treefold::pictures {
namespace {

Diagram token_diagram(const token::ScheduleFile& file) {
  const token::Schedule& schedule = file.schedule;
  planner::Relay relay;
  std::vector<std::vector<token::Rounds>> send_rounds(schedule.nodes);
  for (const token::Action& action : schedule.actions) {
    relay.moves.push_back({action.node, action.to});
    if (action.is_send()) send_rounds[action.node].push_back(action.round);
  }
  const Rank end = schedule.terminus();
  const planner::Plan plan{.collective = planner::Collective::Reduce,
                           .ranks = schedule.nodes,
                           .root = end,
                           .shape = std::move(relay)};
  return diagram_of(flow_of(expand_all(plan, end), 0, end), "How the tokens meet",
                    [&](const FlowNode& node, bool is_root) -> Diagram::Node {
                      return {token::name_of(node.rank, file.names),
                              is_root ? "makes the last token"
                                      : fmt::format("sends in round {}", send_rounds[node.rank][node.send])};
                    });
}

// An action's cause is whatever ended last before it: its node's own action, or a send to the node.
Timeline token_timeline(const token::ScheduleFile& file) {
  const token::Schedule& schedule = file.schedule;
  Timeline timeline{.in_rounds = true};
  for (Rank node = 0; node < schedule.nodes; ++node)
    timeline.lanes.push_back(token::name_of(node, file.names));
  std::vector<std::map<token::Rounds, std::int64_t>> endings(schedule.nodes);
  for (const token::Action& action : schedule.actions) {
    const auto later = endings[action.node].upper_bound(action.round);
    const token::Rounds end = action.end(schedule.costs);
    const std::int64_t cause = later == endings[action.node].begin() ? -1 : std::prev(later)->second;
    endings[action.node][end] = std::ssize(timeline.steps);
    if (action.is_send()) endings[action.to].emplace(end, std::ssize(timeline.steps));
    timeline.steps.push_back({.rank = action.node,
                              .action = action.is_send() ? planner::Action::Send : planner::Action::Combine,
                              .peer = action.to,
                              .start = Seconds(action.round),
                              .end = Seconds(end),
                              .cause = cause});
  }
  return timeline;
}

}  // namespace

Report schedule_report(const token::ScheduleFile& file, std::string_view name) {
  const token::Schedule& schedule = file.schedule;
  const Table summary{
      {"algorithm", ">t_c", ">t_m", ">length", ">lower bound"},
      {{file.algorithm, std::to_string(schedule.costs.combine), std::to_string(schedule.costs.send),
        std::to_string(schedule.length()), std::to_string(file.lower_bound)}}};
  Diagram diagram = token_diagram(file);
  diagram.legend = "Each node sends a token to the node above it.";
  Timeline timeline = token_timeline(file);
  Table stays = stays_table(critical_path(timeline.steps), timeline);
  return {fmt::format("{}: a token schedule for {}", name, counted(schedule.nodes, "node")),
          {{"Schedule", {summary, std::move(diagram), std::move(timeline), std::move(stays)}}}};
}

}  // namespace treefold::pictures
