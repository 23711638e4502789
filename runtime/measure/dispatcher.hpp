#pragma once

#include <map>
#include <set>

#include "runtime/measure/experiments.hpp"
#include "runtime/measure/starter.hpp"

namespace treefold::runtime {

// One experiment, to be run by one rank or two.
struct Job {
  enum class Kind : std::uint8_t { Latency, Bandwidth, Flow, Message, StandardWork, CombineCosts, Streaming };
  Kind kind = Kind::Latency;
  Rank leader = 0;
  Rank helper = 0;  // the leader itself if it works alone
  Bytes bytes = 0;  // of a flow or a message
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
  // Collective. Once the clock has passed `deadline`, run() throws.
  Dispatcher(const Team& team, Links& links, Seconds deadline);

  // Rank 0 only. Each rank runs its jobs in this order, so jobs that share no rank run side by side. Where
  // ranks share cores they run one by one, except for flows, which all start at one instant.
  // If probes are `exact`, each takes one sample.
  std::vector<Readings> run(std::span<const Job> jobs, bool exact);
  void dismiss() const;
  [[nodiscard]] bool runs_side_by_side() const { return !any_crowded_; }

  // The other ranks. Returns once dismissed.
  void serve();

 private:
  // What one rank is to do.
  struct Orders {
    bool exact = false;
    bool aligns_clock = false;
    std::vector<Job> jobs;
  };
  static std::vector<double> pack(const Orders& orders);
  static Orders unpack(std::span<const double> numbers);

  std::vector<Readings> run_together(std::span<const Job> jobs, bool exact);
  void meet_new_peers(const Orders& orders);
  [[nodiscard]] Seconds announce_start(const std::map<Rank, Orders>& orders, Seconds ordered) const;
  Seconds hear_start(const Orders& orders);
  Readings run_flows(const Orders& orders, Seconds start);
  Readings carry_out(const Orders& orders);
  PairExperiment pair_for(const Job& job, bool exact);

  const Team& team_;
  Links& links_;
  Seconds deadline_;
  Starter starter_;
  bool any_crowded_;
  std::optional<Scratch> buffer_;   // only ranks that get a job need one
  std::optional<Scratch> landing_;  // for flows
  std::set<Rank> met_;
  std::map<Rank, Seconds> aligned_at_;  // on rank 0
};

}  // namespace treefold::runtime
