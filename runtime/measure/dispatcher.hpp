#pragma once

#include <map>

#include "runtime/measure/experiments.hpp"
#include "runtime/measure/starter.hpp"

namespace treefold::runtime {

// One experiment, to be run by one rank or two.
struct Job {
  enum class Kind : std::uint8_t { Latency, Bandwidth, Flow, MessageCosts, StandardWork, CombineCosts };
  Kind kind = Kind::Latency;
  Rank leader = 0;
  Rank helper = 0;  // the leader itself if it works alone
  Bytes bytes = 0;  // of a flow
};

// What a job's leader reports: one number, or a table row by row.
using Readings = std::vector<double>;

std::vector<planner::MessageCost> as_message_costs(std::span<const double> readings);
std::vector<planner::CombineCost> as_combine_costs(std::span<const double> readings);
void append(Readings& readings, std::span<const planner::MessageCost> costs);
void append(Readings& readings, std::span<const planner::CombineCost> costs);

// Rank 0 hands out jobs; the other ranks serve, and nap while they have none.
class Dispatcher {
 public:
  // Collective.
  Dispatcher(const Team& team, Links& links);

  // Rank 0 only. Each rank runs its jobs in this order, so jobs that share no rank run side by side. Where
  // ranks share cores they run one by one, except for flows, which all start at one instant.
  std::vector<Readings> run(std::span<const Job> jobs);
  void dismiss() const;

  // The other ranks. Returns once dismissed.
  void serve();

 private:
  using Orders = std::map<Rank, std::vector<double>>;

  std::vector<Readings> run_together(std::span<const Job> jobs);
  [[nodiscard]] Seconds announce_start(const Orders& orders) const;
  Seconds hear_start();
  Readings carry_out(std::span<const double> orders, Seconds start);
  Readings run_own(const Job& job, Seconds start);

  const Team& team_;
  Links& links_;
  Starter starter_;
  bool any_crowded_;
  std::optional<Scratch> buffer_;  // only ranks that get a job need one
};

}  // namespace treefold::runtime
