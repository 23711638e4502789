// The C++ calls on elements of a fixed size, in terms of the C calls.
#include <fmt/format.h>

#include "runtime/cxx/closure.hpp"
#include "runtime/cxx/errors.hpp"
#include "runtime/cxx/guarded_blocks.hpp"
#include "runtime/cxx/operation.hpp"
#include "treefold/detail/calls.hpp"

namespace treefold::detail {
namespace {

using runtime::Closure;
using runtime::GuardedBlocks;
using runtime::Rank;

Rank own_rank(MPI_Comm comm) {
  int rank = 0;
  require(PMPI_Comm_rank(comm, &rank));
  return rank;
}

[[noreturn, gnu::noinline]] void reject_lengths(const Buffers& buffers, MPI_Comm comm) {
  runtime::reject(
      comm, MPI_ERR_BUFFER,
      fmt::format("the input has {} elements but the output has {}", buffers.count, buffers.room));
}

// Whether this rank gets a result, for which it must have room.
bool checked_receives(const Buffers& buffers, const Target& target) {
  const bool has_result = receives(target);
  if (has_result && buffers.room != buffers.count) reject_lengths(buffers, target.comm);
  return has_result;
}

// Calls the C function for the root, or the one for all ranks.
template <class ToRoot, class ToAll, class... Request>
void call(ToRoot to_root, ToAll to_all, const Buffers& buffers, Predefined op, const Target& target,
          Request... request) {
  const bool has_result = checked_receives(buffers, target);
  const void* const in = has_result && buffers.in == buffers.out ? MPI_IN_PLACE : buffers.in;
  void* const out = has_result ? buffers.out : nullptr;
  const auto count = static_cast<MPI_Count>(buffers.count);
  require(target.root ? to_root(in, out, count, op.type, op.op, *target.root, target.comm, request...)
                      : to_all(in, out, count, op.type, op.op, target.comm, request...));
}

Request open(std::unique_ptr<Operation> operation, const Buffers& buffers, Predefined op,
             const Target& target, Form form) {
  if (form == Form::Persistent) {
    call(treefold_reduce_init, treefold_allreduce_init, buffers, op, target, &operation->handle);
  } else {
    operation->before_start();
    call(treefold_ireduce, treefold_iallreduce, buffers, op, target, &operation->handle);
    operation->active = true;
  }
  return Request(std::move(operation));
}

struct DirectOperation final : Operation {
  explicit DirectOperation(std::unique_ptr<Combiner> combiner) : op(std::move(combiner)), closure(*op) {}

  std::unique_ptr<Combiner> op;
  Closure closure;
};

struct GuardedOperation final : Operation {
  GuardedOperation(std::unique_ptr<Combiner> combiner, const Buffers& buffers, const Target& target)
      : has_result(checked_receives(buffers, target)),
        op(std::move(combiner)),
        guard(*op, buffers, own_rank(target.comm)),
        closure(guard) {}

  void before_start() override { guard.fill(); }
  void after_completion() override { guard.deliver(has_result); }

  bool has_result;
  std::unique_ptr<Combiner> op;
  GuardedBlocks guard;
  Closure closure;
};

void run_guarded(const Buffers& buffers, Combiner& op, const Target& target) {
  const bool has_result = checked_receives(buffers, target);
  GuardedBlocks guard(op, buffers, own_rank(target.comm));
  guard.fill();
  run(guard.blocks(), Closure(guard).handles(), target);
  guard.deliver(has_result);
}

// For a long vector, a second, tiny reduction costs less than copying into guarded blocks.
void run_then_ask(const Buffers& buffers, Combiner& op, const Target& target) {
  struct Catching final : Combiner {
    Catching(Combiner& op, Rank rank) : Combiner(op.element, op.commutative, false), inner(op), rank(rank) {}
    void combine(const std::byte* left, const std::byte* right, std::byte* out, std::size_t count) override {
      failure.attempt(rank, [&] { inner.combine(left, right, out, count); });
    }
    Combiner& inner;
    Rank rank;
    runtime::FirstFailure failure;
  } catching(op, own_rank(target.comm));

  run(buffers, Closure(catching).handles(), target);
  int thrower = catching.failure.any() ? catching.rank : -1;
  run({&thrower, &thrower, 1, 1}, {MPI_INT, MPI_MAX}, target);
  if (thrower >= 0) catching.failure.note({thrower, {}});
  catching.failure.rethrow();
}

}  // namespace

bool receives(const Target& target) { return !target.root || *target.root == own_rank(target.comm); }

void run(const Buffers& buffers, Predefined op, const Target& target) {
  call(treefold_reduce_c, treefold_allreduce_c, buffers, op, target);
}

void run(const Buffers& buffers, Combiner& op, const Target& target) {
  constexpr std::size_t kLongestGuarded = 4 << 10;
  if (!op.may_throw) return run(buffers, Closure(op).handles(), target);
  if (buffers.count * op.element <= kLongestGuarded) return run_guarded(buffers, op, target);
  run_then_ask(buffers, op, target);
}

Request make_request(const Buffers& buffers, Predefined op, const Target& target, Form form) {
  return open(std::make_unique<Operation>(), buffers, op, target, form);
}

Request make_request(const Buffers& buffers, std::unique_ptr<Combiner> op, const Target& target, Form form) {
  if (!op->may_throw) {
    auto direct = std::make_unique<DirectOperation>(std::move(op));
    const Predefined handles = direct->closure.handles();
    return open(std::move(direct), buffers, handles, target, form);
  }
  auto guarded = std::make_unique<GuardedOperation>(std::move(op), buffers, target);
  const Buffers blocks = guarded->guard.blocks();
  const Predefined handles = guarded->closure.handles();
  return open(std::move(guarded), blocks, handles, target, form);
}

}  // namespace treefold::detail
