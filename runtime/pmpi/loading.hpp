#pragma once

#include "runtime/api/hooks.hpp"
#include "runtime/pmpi/lookup.hpp"

// Matching the program's MPI library to this build, and loading libtreefold.
namespace treefold::pmpi {

#ifdef OPEN_MPI
inline constexpr bool kBuiltForOpenMpi = true;
#else
inline constexpr bool kBuiltForOpenMpi = false;
#endif

// Whether the program's MPI library has the handles and constants of this build. It loads nothing.
bool has_our_abi();

struct Library {
  decltype(&treefold_internal_run) run;
  decltype(&treefold_internal_request) request;
  decltype(&treefold_internal_request_started) request_started;
  decltype(&treefold_internal_request_freed) request_freed;
  decltype(&treefold_internal_op_created) op_created;
  decltype(&treefold_internal_op_freed) op_freed;
  decltype(&treefold_internal_finalize) finalize;
  decltype(&treefold_internal_init) init;
};

// Null if Treefold cannot run in this process. For another ABI, the job's first rank says so, once.
const Library* library();

// Why library() is null although the ABI is ours.
const char* loading_failure();

// Takes a blocking collective, or returns kLeftToCaller.
using Runner = int (*)(const runtime::Call&);
void* choose_runner();
inline int offer(const runtime::Call& call) { return TREEFOLD_FIND(Runner, choose_runner())(call); }

}  // namespace treefold::pmpi
