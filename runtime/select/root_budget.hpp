#pragma once

#include <map>
#include <set>

#include "runtime/select/selection.hpp"

namespace treefold::runtime {

// Which roots get a plan of their own on one communicator. Choosing a plan takes as long as hundreds or
// thousands of calls, so a program that makes every rank the root in turn must not wait for one each time.
// Each kind of call has an allowance, and beyond that earns further plans by the calls that it makes without.
// All ranks count the same calls at the same prices, and so need no message.
class RootBudget {
 public:
  explicit RootBudget(Nanoseconds allowance) : allowance_(allowance) {}
  static RootBudget for_ranks(Rank ranks);

  // Counts a call. The first root of a kind is always admitted, and a root that is admitted stays so.
  bool admits(const PlanKey& key);
  // Of a root that was admitted.
  void take_prices_from(const Selection& selection);

 private:
  struct Kind {
    Nanoseconds credit;
    Nanoseconds price;    // of a plan
    Nanoseconds earning;  // of a call
    std::set<Rank> roots;
  };

  Nanoseconds allowance_;
  std::map<PlanKey, Kind> kinds_;  // by the key for any root
  std::size_t further_roots_ = 0;  // of all kinds
};

}  // namespace treefold::runtime
