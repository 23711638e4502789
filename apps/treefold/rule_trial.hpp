#pragma once

#include "planner/plan/plan_set.hpp"
#include "planner/predict/predict.hpp"
#include "runtime/tune/costly_sum.hpp"
#include "runtime/tune/race.hpp"

namespace treefold::command {

// Runs one rule of a plan file on the world, as a sum of doubles. Every member is collective.
class RuleTrial {
 public:
  struct Outcome {
    runtime::Timing planned;
    runtime::Timing stock;
  };

  RuleTrial(const runtime::Team& team, const planner::PlanRule& rule, const planner::Problem& problem);
  RuleTrial(const RuleTrial&) = delete;
  RuleTrial& operator=(const RuleTrial&) = delete;
  ~RuleTrial();

  Outcome race(planner::Seconds budget);

  // On rank 0, every rank's steps in one call, from a common start.
  std::vector<planner::TimedStep> trace();

 private:
  runtime::TrialShape shape_for(const planner::PlanRule& rule, const planner::Problem& problem);

  const runtime::Team& team_;
  bool forwards_;
  runtime::Starter starter_;
  std::optional<runtime::TokenType> token_;
  MPI_Op op_ = MPI_SUM;
  runtime::TrialData data_;
};

}  // namespace treefold::command
