#pragma once

#include "apps/treefold/command.hpp"
#include "planner/pictures/reports.hpp"

namespace treefold::command {

// The options by which `measure` and `show` ask what a profile means for an operator or a workload.
struct QuestionOptions {
  std::optional<planner::Rank> ranks;
  std::optional<planner::Seconds> t_c;
  std::string workload;

  void add_to(Command& command);
  [[nodiscard]] bool given() const { return ranks || t_c || !workload.empty(); }
  [[nodiscard]] pictures::Question read() const;
};

}  // namespace treefold::command
