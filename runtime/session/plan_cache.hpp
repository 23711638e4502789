#pragma once

#include <map>
#include <memory>

#include "planner/choose/choose.hpp"
#include "planner/plan/plan_set.hpp"
#include "runtime/base/report.hpp"
#include "runtime/executor/prepared_program.hpp"
#include "runtime/operators/operator.hpp"
#include "runtime/operators/registry.hpp"

namespace treefold::runtime {

// A call, as far as planning cares. Only `in_place` may differ between ranks, and no plan depends on it.
struct Query {
  Collective collective = Collective::Allreduce;
  std::size_t count = 1;
  std::size_t largest_block = 0;  // of a reduce-scatter
  Rank root = 0;
  bool in_place = false;
};

// What calls that share a plan have in common. It is the same on all ranks.
struct PlanKey {
  std::size_t count = 0;  // the least of its range
  std::size_t largest_block = 0;
  Bytes element = 0;
  Rank root = 0;
  Collective collective = Collective::Allreduce;
  bool predefined = true;
  bool commutative = true;
  bool order_free = false;
  // Its plan rests on guesses and may be replaced, so its combines keep a CombineOrder if that matters.
  bool adaptable = false;

  [[nodiscard]] Bytes bytes() const { return count * element; }
  auto operator<=>(const PlanKey&) const = default;
};

// How to run the calls of one shape.
struct Choice {
  std::optional<PreparedProgram> prepared;  // none: forward
  Tally* tally = nullptr;
  TimedCalls* timed = nullptr;
  PlanKey key;
};

// One rank's programs for a set of ranks, each made at its first use. Communicators with the same members
// share one. A choice is a pure function of the query, so the ranks agree without a message.
class PlanCache {
 public:
  struct Sources {
    std::shared_ptr<const planner::Machine> machine;
    std::shared_ptr<const planner::PlanSet> plans;  // may be null
    planner::Constraints constraints;
  };

  PlanCache(Sources sources, Rank rank) : sources_(std::move(sources)), rank_(rank) {}

  [[nodiscard]] const Sources& sources() const { return sources_; }

  std::shared_ptr<const Choice> choose(const Query& query, const Operator& op, const OperatorCosts& costs);

  // What to plan for, for an adaptable key.
  planner::Problem problem_for(const PlanKey& key);
  // For a plan from elsewhere. `origin` follows its description in the report.
  [[nodiscard]] Choice prepare(const planner::Plan& plan, const PlanKey& key, bool in_place,
                               std::string_view origin) const;

 private:
  struct Key {
    PlanKey shared;
    std::uint64_t costs;
    const planner::PlanRule* rule;
    bool in_place;
    auto operator<=>(const Key&) const = default;
  };

  [[nodiscard]] const planner::PlanRule* rule_for(const Query& query, const Operator& op) const;
  [[nodiscard]] bool is_adaptable(const PlanKey& key) const;
  planner::Problem problem_of(const PlanKey& key);
  planner::Plan plan_for(const Key& key, const OperatorCosts& costs);

  Sources sources_;
  Rank rank_;
  MpiMutex mutex_;
  std::map<Key, std::shared_ptr<const Choice>> choices_;
  std::array<std::shared_ptr<const planner::CombineOrder>, 2> orders_;  // by whether the operator commutes
};

}  // namespace treefold::runtime
