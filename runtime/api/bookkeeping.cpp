// The calls of treefold.h and hooks.hpp that reduce nothing.
#include "runtime/api/hooks.hpp"
#include "runtime/comm/directory.hpp"
#include "runtime/comm/progress.hpp"
#include "runtime/mpi/call.hpp"
#include "runtime/observe/report.hpp"
#include "runtime/observe/tally.hpp"
#include "runtime/operators/held_handles.hpp"
#include "runtime/operators/kernels.hpp"
#include "runtime/operators/registry.hpp"
#include "runtime/platform/message.hpp"

namespace runtime = treefold::runtime;

int treefold_op_set_cost(MPI_Op op, double seconds_per_call, double seconds_per_byte, MPI_Comm comm) try {
  int inter = 0;
  if (const int code = PMPI_Comm_test_inter(comm, &inter); code != MPI_SUCCESS) return code;
  if (inter != 0) return runtime::raise_error(comm, MPI_ERR_COMM);
  if (!runtime::on_all_ranks(op != MPI_OP_NULL && !runtime::is_predefined(op), comm)) {
    return runtime::raise_error(comm, MPI_ERR_OP);
  }
  // A cost that outlived its operator on some ranks would give them other plans than their peers.
  if (!runtime::on_all_ranks(runtime::watch_frees_of_operators(), comm)) {
    if (runtime::rank_in(comm) == 0)
      runtime::say_once("ignoring a declared cost, since Treefold cannot see when its operator is freed");
    return MPI_SUCCESS;
  }
  const treefold::planner::OperatorCost cost{runtime::Seconds(seconds_per_call),
                                             runtime::Seconds(seconds_per_byte)};
  return runtime::raise_error(comm, runtime::declare_cost(op, cost, comm) ? MPI_SUCCESS : MPI_ERR_ARG);
} catch (...) {
  runtime::rethrow_or_abort();
}

int treefold_op_free(MPI_Op* op) try {
  if (runtime::release_operator(op)) return MPI_SUCCESS;
  return runtime::may_throw_to_program([&] { return PMPI_Op_free(op); });
} catch (...) {
  runtime::rethrow_or_abort();
}

void treefold_get_counts(long long* planned, long long* forwarded) try {
  const runtime::CallTotals totals = runtime::reduction_totals();
  if (planned != nullptr) *planned = totals.planned;
  if (forwarded != nullptr) *forwarded = totals.forwarded;
} catch (...) {
  runtime::rethrow_or_abort();
}

long long treefold_internal_forwarded_for(runtime::Reason reason) {
  return runtime::reductions_forwarded_for(reason);
}

void treefold_internal_counts(runtime::Collective collective, long long* planned, long long* forwarded) try {
  const runtime::CallTotals totals = runtime::totals_of(collective);
  *planned = totals.planned;
  *forwarded = totals.forwarded;
} catch (...) {
  runtime::rethrow_or_abort();
}

int treefold_internal_finalize(int (*finalize)()) try {
  runtime::end_progress_before_finalize();
  const int code = runtime::may_throw_to_program([&] { return runtime::finalize_and_report(finalize); });
  runtime::forget_recent_communicators();
  return code;
} catch (...) {
  runtime::rethrow_or_abort();
}

bool treefold_internal_before_init(const runtime::Neighbours& neighbours) try {
  return runtime::prepare_roll_call(neighbours);
} catch (...) {
  runtime::rethrow_or_abort();
}

bool treefold_internal_after_init(bool (*has_announced)(int)) try {
  return runtime::call_roll(has_announced);
} catch (...) {
  runtime::rethrow_or_abort();
}

void treefold_internal_op_created(MPI_Op op, void* function) try {
  runtime::remember_function(op, function);
} catch (...) {
  runtime::rethrow_or_abort();
}

bool treefold_internal_op_freed(MPI_Op* op) try { return runtime::release_operator(op); } catch (...) {
  runtime::rethrow_or_abort();
}
