#pragma once

#include "runtime/comm/directory.hpp"

// The one decision whether a call is Treefold's or stock MPI's. `treefold info` prints its reasons in order.
namespace treefold::runtime {

// A call that waits for its turn in a session.
struct Admitted {
  Session* session = nullptr;
  Operands operands;
  std::shared_ptr<const OperatorCosts> declared_costs;  // null if there are none
  std::uint64_t declarations = 0;                       // their version
  std::optional<Reason> on_stock;  // for a blocking call that is checked and recorded, but not planned
  std::size_t lane = 0;            // of the session's links
};

// A call that goes to stock MPI at once.
struct Declined {
  Reason reason;
  const Session* session = nullptr;  // if the communicator has been admitted
  bool with_own_kernel = false;      // stock MPI is to combine as Treefold would
};

// Every rank of a valid call takes the same way. It may wait for the other ranks at a communicator's first
// call, but never in a non-blocking one.
std::variant<Admitted, Declined> route(const Call& call, CallMode mode);

// Why none of the drop-in's calls are planned. Its MPI_Init sets this.
inline constinit std::optional<Reason> drop_in_refusal = Reason::NoWorld;

}  // namespace treefold::runtime
