#pragma once

#include <span>

#include "planner/pictures/report.hpp"
#include "planner/plan/plan.hpp"

namespace treefold::pictures {

struct FlowNode {
  Rank rank = 0;
  std::size_t parent = 0;
  std::size_t send = 0;  // which of the rank's sends of this part carries the value to the parent
};

// How the contributions to one part of a segment meet, read from the ranks' verified steps, whatever the
// algorithm. Node 0 makes the result that `receiver` ends with, and the children of a node follow it in the
// order of their arrival. A rank that passes on several values has a node for each.
std::vector<FlowNode> flow_of(std::span<const planner::Program> programs, std::int64_t part, Rank receiver);

// The tree along which a broadcast's steps take one part of a segment.
planner::Tree senders_of(std::span<const planner::Program> programs, std::int64_t part);

Diagram diagram_of(const std::vector<FlowNode>& flow, std::string title,
                   const std::function<Diagram::Node(const FlowNode&, bool is_root)>& describe);

}  // namespace treefold::pictures
