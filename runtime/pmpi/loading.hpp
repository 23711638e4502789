#pragma once

#include "runtime/api/hooks.hpp"
#include "runtime/pmpi/lookup.hpp"

// Matching the program's MPI library to this build, and loading libtreefold.
namespace treefold::pmpi {

// Whether the program's MPI library has the handles and constants of this build. It loads nothing.
bool has_our_abi();
// Whether it is the library that libtreefold would load by name.
bool has_our_file_name();

struct Library {
  decltype(&treefold_internal_run) run;
  decltype(&treefold_internal_run_on_stock) run_on_stock;
  decltype(&treefold_internal_request) request;
  decltype(&treefold_internal_requests_started) requests_started;
  decltype(&treefold_internal_request_freed) request_freed;
  decltype(&treefold_internal_op_created) op_created;
  decltype(&treefold_internal_op_freed) op_freed;
  decltype(&treefold_internal_finalize) finalize;
  decltype(&treefold_internal_before_init) before_init;
  decltype(&treefold_internal_after_init) after_init;
};

// Null if Treefold cannot run in this process. The job's first rank then says why, once.
const Library* library();

// Whether the program had loaded libtreefold before the drop-in did.
inline constinit bool was_loaded_by_program = false;
// Whether MPI_Init has found that all ranks take part.
inline constinit bool acts = false;

}  // namespace treefold::pmpi
