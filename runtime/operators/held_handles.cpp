#include "runtime/operators/held_handles.hpp"

#include <map>

#include "runtime/base/threads.hpp"
#include "runtime/loader/redirection.hpp"
#include "runtime/operators/kernels.hpp"
#include "runtime/operators/registry.hpp"
#include "runtime/operators/type_contents.hpp"

namespace treefold::runtime {
namespace {

struct HeldOperators {
  struct Hold {
    int requests = 0;
    bool freed = false;
  };
  std::mutex mutex;
  std::map<MPI_Op, Hold> holds;
  std::weak_ptr<const HeldHandles> newest;
};

}  // namespace

std::shared_ptr<const HeldHandles> HeldHandles::of(MPI_Op op, MPI_Datatype type) {
  auto& held = immortal<HeldOperators>();
  std::unique_lock lock(held.mutex);
  std::shared_ptr<const HeldHandles> newest = held.newest.lock();
  lock.unlock();
  if (newest && newest->op_ == op && newest->type_ == type) return newest;
  auto made = std::make_shared<const HeldHandles>(op, type);
  const std::scoped_lock again(held.mutex);
  held.newest = made;
  return made;
}

HeldHandles::HeldHandles(MPI_Op op, MPI_Datatype type) : op_(op), type_(type) {
  if (!is_predefined(op)) watch_frees_of_operators();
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

bool release_operator(MPI_Op* op) {
  if (op == nullptr) return false;
  forget_operator(*op);
  auto& held = immortal<HeldOperators>();
  const std::scoped_lock lock(held.mutex);
  const auto hold = held.holds.find(*op);
  if (hold == held.holds.end()) return false;
  hold->second.freed = true;
  *op = MPI_OP_NULL;
  return true;
}

bool watch_frees_of_operators() {
  static std::array<loader::Redirection, 2> frees{{{"PMPI_Op_free"}, {"MPI_Op_free"}}};
  static const bool is_watching = !platform::kRanksAreProcesses || drop_in_sees_frees || [] {
    int (*const watched)(MPI_Op*) = [](MPI_Op* op) {
      return release_operator(op) ? int{MPI_SUCCESS}
                                  : reinterpret_cast<int (*)(MPI_Op*)>(frees[0].original)(op);
    };
    for (loader::Redirection& free : frees) free.replacement = reinterpret_cast<void*>(watched);
    return redirect_in_mpi_library(frees);
  }();
  return is_watching;
}

}  // namespace treefold::runtime
