#pragma once

#include "apps/treefold/command.hpp"
#include "planner/advice/premises.hpp"

namespace treefold::command {

// The machine and the job that `plan` plans for.
struct Target {
  planner::PlanningCosts costs;
  planner::Rank ranks = 1;
  std::vector<planner::Placement> placements;  // if the costs are a profile
  std::vector<planner::HostRun> runs;          // if the user named the hosts
  bool is_guess = false;                       // the profile is the built-in one

  [[nodiscard]] planner::Machine machine() const;
  [[nodiscard]] std::string description() const;
};

// The options that describe it.
struct TargetOptions {
  std::string profile;
  std::string network;
  std::vector<planner::Seconds> latencies;
  std::vector<double> bandwidths;
  std::optional<planner::Seconds> message_cpu;
  std::string topology;
  std::string hosts;
  std::string host_file;
  std::optional<planner::Rank> ranks;
  std::optional<planner::Seconds> t_c;
  std::optional<planner::Seconds> t_m;

  void add_to(Command& command);
  [[nodiscard]] std::vector<std::string> files() const { return {profile, network, topology, host_file}; }
  // `usual_ranks` stands in where no option gives or implies the ranks.
  [[nodiscard]] Target read(std::optional<planner::Rank> usual_ranks) const;
};

}  // namespace treefold::command
