#include "runtime/operators/held_handles.hpp"

#include <map>

#include "runtime/base/threads.hpp"
#include "runtime/operators/layout.hpp"

namespace treefold::runtime {
namespace {

struct HeldOperators {
  struct Hold {
    int requests = 0;
    bool freed = false;
  };
  std::mutex mutex;
  std::map<MPI_Op, Hold> holds;
};

}  // namespace

HeldHandles::HeldHandles(MPI_Op op, MPI_Datatype type) : op_(op) {
  if (!is_named(type)) check(PMPI_Type_contiguous(1, type, &built_on_type_));
  auto& held = immortal<HeldOperators>();
  const std::scoped_lock lock(held.mutex);
  ++held.holds[op].requests;
}

HeldHandles::~HeldHandles() {
  if (!mpi_is_running()) return;
  if (built_on_type_ != MPI_DATATYPE_NULL) PMPI_Type_free(&built_on_type_);
  auto& held = immortal<HeldOperators>();
  std::unique_lock lock(held.mutex);
  const auto hold = held.holds.find(op_);
  if (--hold->second.requests > 0) return;
  const bool freed = hold->second.freed;
  held.holds.erase(hold);
  lock.unlock();
  if (freed) PMPI_Op_free(&op_);
}

bool free_operator_later(MPI_Op op) {
  auto& held = immortal<HeldOperators>();
  const std::scoped_lock lock(held.mutex);
  const auto hold = held.holds.find(op);
  if (hold != held.holds.end()) hold->second.freed = true;
  return hold != held.holds.end();
}

}  // namespace treefold::runtime
