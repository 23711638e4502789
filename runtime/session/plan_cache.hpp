#pragma once

#include <map>
#include <memory>

#include "planner/choose/choose.hpp"
#include "planner/plan/plan_set.hpp"
#include "runtime/base/tally.hpp"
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

// How to run the calls of one shape.
struct Choice {
  std::optional<PreparedProgram> prepared;  // none: forward
  Tally* tally = nullptr;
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

 private:
  struct Key {
    std::size_t count;
    std::size_t largest_block;
    Bytes element;
    std::uint64_t costs;
    const planner::PlanRule* rule;
    Rank root;
    Collective collective;
    bool predefined;
    bool commutative;
    bool in_place;
    auto operator<=>(const Key&) const = default;
  };

  [[nodiscard]] const planner::PlanRule* rule_for(const Query& query, const Operator& op) const;
  [[nodiscard]] planner::Plan plan_for(const Key& key, const OperatorCosts& costs) const;
  [[nodiscard]] Choice make_choice(const Key& key, const OperatorCosts& costs) const;

  Sources sources_;
  Rank rank_;
  MpiMutex mutex_;
  std::map<Key, std::shared_ptr<const Choice>> choices_;
};

}  // namespace treefold::runtime
