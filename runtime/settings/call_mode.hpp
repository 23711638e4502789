#pragma once

#include "planner/base/collective.hpp"

namespace treefold::runtime {

// A non-blocking start must not wait for other ranks, so it is spared the steps that would.
enum class CallMode : std::uint8_t { Blocking, NonBlocking, Persistent };

// A set of collectives, in which the forms of each that return a request count apart from its blocking ones.
class CallSet {
 public:
  static constexpr CallSet all() { return CallSet(~0U); }
  constexpr CallSet() = default;

  void add(planner::Collective collective, CallMode mode) { bits_ |= bit_of(collective, mode); }
  [[nodiscard]] bool has(planner::Collective collective, CallMode mode) const {
    return (bits_ & bit_of(collective, mode)) != 0;
  }

 private:
  constexpr explicit CallSet(unsigned bits) : bits_(bits) {}
  static unsigned bit_of(planner::Collective collective, CallMode mode) {
    return 1U << (2 * static_cast<unsigned>(collective) + (mode == CallMode::Blocking ? 0 : 1));
  }

  unsigned bits_ = 0;
};

}  // namespace treefold::runtime
