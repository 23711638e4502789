// The C++ calls on elements of a fixed size, in terms of the C calls.
#include <fmt/format.h>

#include "runtime/call/blocking.hpp"
#include "runtime/cxx/closure.hpp"
#include "runtime/cxx/errors.hpp"
#include "runtime/cxx/goals.hpp"
#include "runtime/cxx/guarded_blocks.hpp"
#include "runtime/cxx/operation.hpp"
#include "runtime/request/api_request.hpp"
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
bool checked_receives(const Buffers& buffers, const Goal& goal) {
  const bool has_result = receives(goal);
  const std::size_t blocks = goal.kind == Goal::Kind::ReduceScatter ? runtime::size_of(goal.comm) : 1;
  if (has_result && buffers.room * blocks != buffers.count) reject_lengths(buffers, goal.comm);
  return has_result;
}

runtime::Call call_on(const Buffers& buffers, Predefined op, const Goal& goal) {
  const bool has_result = checked_receives(buffers, goal);
  runtime::Call call = call_for(goal);
  call.send = has_result && buffers.in == buffers.out ? MPI_IN_PLACE : buffers.in;
  call.receive = has_result ? buffers.out : nullptr;
  call.count = static_cast<MPI_Count>(has_blocks(call.collective) ? buffers.room : buffers.count);
  call.type = op.type;
  call.op = op.op;
  return call;
}

Request open(std::unique_ptr<Operation> operation, const Buffers& buffers, Predefined op, const Goal& goal,
             Form form) {
  if (form == Form::Persistent) {
    require(create_request(call_on(buffers, op, goal), runtime::CallMode::Persistent, &operation->handle));
  } else {
    operation->before_start();
    require(create_request(call_on(buffers, op, goal), runtime::CallMode::NonBlocking, &operation->handle));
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
  GuardedOperation(std::unique_ptr<Combiner> combiner, const Buffers& buffers, const Goal& goal)
      : has_result(checked_receives(buffers, goal)),
        op(std::move(combiner)),
        guard(*op, buffers, own_rank(goal.comm)),
        closure(guard) {}

  void before_start() override { guard.fill(); }
  void after_completion() override { guard.deliver(has_result); }

  bool has_result;
  std::unique_ptr<Combiner> op;
  GuardedBlocks guard;
  Closure closure;
};

void run_guarded(const Buffers& buffers, Combiner& op, const Goal& goal) {
  const bool has_result = checked_receives(buffers, goal);
  GuardedBlocks guard(op, buffers, own_rank(goal.comm));
  guard.fill();
  run(guard.blocks(), Closure(guard).handles(), goal);
  guard.deliver(has_result);
}

// For a long vector, a second, tiny reduction costs less than copying into guarded blocks.
void run_then_ask(const Buffers& buffers, Combiner& op, const Goal& goal) {
  struct Catching final : Combiner {
    Catching(Combiner& op, Rank rank) : Combiner(op.element, op.commutative, false), inner(op), rank(rank) {}
    void combine(const std::byte* left, const std::byte* right, std::byte* out, std::size_t count) override {
      failure.attempt(rank, [&] { inner.combine(left, right, out, count); });
    }
    Combiner& inner;
    Rank rank;
    runtime::FirstFailure failure;
  } catching(op, own_rank(goal.comm));

  run(buffers, Closure(catching).handles(), goal);
  int thrower = catching.failure.any() ? catching.rank : -1;
  run({&thrower, &thrower, 1, 1}, {MPI_INT, MPI_MAX}, Goal{goal.comm, goal.root});
  if (thrower >= 0) catching.failure.note({thrower, {}});
  catching.failure.rethrow();
}

}  // namespace

bool receives(const Goal& goal) {
  return (!goal.root && goal.kind != Goal::Kind::Exscan) || call_for(goal).writes_on(own_rank(goal.comm));
}

void run(const Buffers& buffers, Predefined op, const Goal& goal) {
  require(run_blocking(call_on(buffers, op, goal)));
}

void run(const Buffers& buffers, Combiner& op, const Goal& goal) {
  constexpr std::size_t kLongestGuarded = 4 << 10;
  if (!op.may_throw) return run(buffers, Closure(op).handles(), goal);
  if (buffers.count * op.element <= kLongestGuarded) return run_guarded(buffers, op, goal);
  run_then_ask(buffers, op, goal);
}

Request make_request(const Buffers& buffers, Predefined op, const Goal& goal, Form form) {
  return open(std::make_unique<Operation>(), buffers, op, goal, form);
}

Request make_request(const Buffers& buffers, std::unique_ptr<Combiner> op, const Goal& goal, Form form) {
  if (!op->may_throw) {
    auto direct = std::make_unique<DirectOperation>(std::move(op));
    const Predefined handles = direct->closure.handles();
    return open(std::move(direct), buffers, handles, goal, form);
  }
  auto guarded = std::make_unique<GuardedOperation>(std::move(op), buffers, goal);
  const Buffers blocks = guarded->guard.blocks();
  const Predefined handles = guarded->closure.handles();
  return open(std::move(guarded), blocks, handles, goal, form);
}

}  // namespace treefold::detail
