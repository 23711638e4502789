#include "runtime/cxx/closure.hpp"

#include <climits>

#include "runtime/base/threads.hpp"
#include "runtime/operators/registry.hpp"
#include "runtime/platform/mpi.hpp"
#include "runtime/settings/process.hpp"

namespace treefold::runtime {

// Slots are only ever added, so they can be searched without a lock.
struct Closure::Slot final : DirectOperator {
  Slot(detail::Combiner& first, Slot* older)
      : element(first.element), commutative(first.commutative), next(older), user(&first) {}

  void combine(const std::byte* left, const std::byte* right, std::byte* out,
               std::size_t count) const override {
    user.load()->combine(left, right, out, count);
  }

  Bytes element;
  bool commutative;
  Slot* next;
  std::atomic<detail::Combiner*> user;
  std::atomic<bool> freed{false};
  detail::Predefined handles{};
};

namespace {

constinit std::atomic<Closure::Slot*> newest_slot{nullptr};

void call_combiner(void* in, void* inout, int* count, MPI_Datatype* type) {
  const Closure::Slot* slot = newest_slot.load(std::memory_order_acquire);
  while (slot->handles.type != *type) slot = slot->next;
  auto* const right = static_cast<std::byte*>(inout);
  slot->combine(static_cast<const std::byte*>(in), right, right, *count);
}

Closure::Slot& add_slot(detail::Combiner& combiner) {
  if (combiner.element > INT_MAX) throw Error(MPI_ERR_TYPE, "an element of 2 GiB or more needs a Codec");
  auto* const slot = new Closure::Slot(combiner, newest_slot);
  check(PMPI_Type_contiguous(static_cast<int>(combiner.element), MPI_BYTE, &slot->handles.type));
  check(PMPI_Type_commit(&slot->handles.type));
  check(PMPI_Op_create(call_combiner, combiner.commutative ? 1 : 0, &slot->handles.op));
  register_direct(slot->handles.op, *slot);
  while (!newest_slot.compare_exchange_weak(slot->next, slot)) {
  }
  at_finalize([slot] {
    slot->freed = true;
    PMPI_Type_free(&slot->handles.type);
    forget_operator(slot->handles.op);
    PMPI_Op_free(&slot->handles.op);
  });
  return *slot;
}

Closure::Slot& claim_slot(detail::Combiner& combiner) {
  for (Closure::Slot* slot = newest_slot.load(std::memory_order_acquire); slot != nullptr;
       slot = slot->next) {
    if (slot->element != combiner.element || slot->commutative != combiner.commutative || slot->freed)
      continue;
    detail::Combiner* nobody = nullptr;
    if (slot->user.compare_exchange_strong(nobody, &combiner)) return *slot;
  }
  return add_slot(combiner);
}

}  // namespace

Closure::Closure(detail::Combiner& combiner) : slot_(claim_slot(combiner)) {}

Closure::~Closure() { slot_.user.store(nullptr, std::memory_order_release); }

detail::Predefined Closure::handles() const { return slot_.handles; }

}  // namespace treefold::runtime
