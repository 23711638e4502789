#pragma once

#include "runtime/calls/arguments.hpp"
#include "runtime/session/admission.hpp"
#include "runtime/session/session.hpp"
#include "runtime/transport/gpu_drivers.hpp"

namespace treefold::runtime {

// What becomes of a call. Every rank of a valid call takes the same way.
struct Decision {
  enum class Way : std::uint8_t {
    Stock,
    Nothing,  // no element to reduce, or the ranks' arguments differ; then `error` says how
    Planned,
  };
  Way way = Way::Stock;
  Tally* tally = nullptr;
  Arguments arguments;
  int error = MPI_SUCCESS;
  Session* session = nullptr;
  Operator op;
  std::shared_ptr<const Choice> choice;
  CallRecord* record = nullptr;             // null: the call is not timed
  bool staged = false;                      // the program works in place on a packed copy
  std::size_t batch = 0;                    // the elements staged at a time
  bool with_own_kernel = false;             // stock MPI is to combine as Treefold would
  const GpuDriver* input_device = nullptr;  // null: the buffer is in host memory
  const GpuDriver* output_device = nullptr;
};

// Collective at a communicator's first use, when it waits for the other ranks unless the call is
// non-blocking.
Decision decide(const Call& call, CallMode mode);

// The same for one object on each rank, which stock MPI cannot take. The call has no buffers, type or
// operator.
Decision decide_for_objects(const Call& call, CallMode mode, Session& session, bool commutative,
                            PlanCache& plans);

// Whether a request of the drop-in's would advance while its rank is in some other MPI call.
inline bool advances_unaided(const Session* session) {
  return offers_progress_hook() || (session != nullptr && session->process_set()->has_progress_threads());
}

}  // namespace treefold::runtime
