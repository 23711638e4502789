#pragma once

#include "runtime/comm/directory.hpp"

namespace treefold::runtime {

// A call that Treefold takes.
struct Admitted {
  Session* session = nullptr;
  Operands operands;
  std::shared_ptr<const OperatorCosts> declared_costs;  // null if there are none
  std::uint64_t declarations = 0;                       // their version
};

// A call that stock MPI takes.
struct Declined {
  Reason reason;
  bool with_own_kernel = false;  // stock MPI is to combine as Treefold would
};

// Checks a call's arguments, and finds its session. Every rank of a valid call takes the same way. It may
// wait for the other ranks at a communicator's first calls, but never in a non-blocking one.
std::variant<Admitted, Declined> route(const Call& call, CallMode mode);

}  // namespace treefold::runtime
