#pragma once

#include "runtime/comm/session.hpp"
#include "treefold/detail/engine.hpp"

namespace treefold::detail {

// What a Reducer holds.
class Plans {
 public:
  Plans(runtime::Session& session, planner::PlanSet plans, std::string origin);

  [[nodiscard]] runtime::PlanCache& plan_cache() const { return plan_cache_; }
  [[nodiscard]] const planner::PlanSet& set() const { return *plan_cache_.sources().plans; }
  [[nodiscard]] const std::string& origin() const { return origin_; }

 private:
  mutable runtime::PlanCache plan_cache_;
  std::string origin_;
};

}  // namespace treefold::detail
