#pragma once

#include <optional>
#include <string>

#include "planner/plan/plan.hpp"
#include "planner/plan/program.hpp"

namespace treefold::planner {

// Why a plan whose shape is a Relay cannot be expanded, or nothing if it can. Accepts any moves.
std::optional<std::string> find_relay_fault(const Plan& plan);

// One rank's steps. The ranks replay the moves; the result then travels to the root of a reduce, or to every
// rank of an allreduce, by shortest paths over the links that the moves used.
Program expand_relay(const Plan& plan, const Role& role);

// The same for many ranks, with one pass over the moves. It refers to `plan`, which must outlive it.
class RelayExpander {
 public:
  RelayExpander(const Plan& plan, Rank root);

  [[nodiscard]] Program program(Rank rank, bool in_place) const;

 private:
  const Plan& plan_;
  Rank root_;
  std::vector<std::vector<Relay::Move>> moves_;  // by rank: its own, and the sends to it
  std::vector<std::vector<Rank>> onward_;        // by rank: those to which it passes the result
};

}  // namespace treefold::planner
