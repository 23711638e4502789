// Treefold's C++20 API. Every call is collective and throws treefold::Error.
//
// An operator is associative, may hold state, and has one of two shapes:
//   T op(T left, T right)         returns the combination
//   void op(T& left, T& right)    merges into `left`
#pragma once

#if __cplusplus < 202002L
#error "treefold.hpp needs C++20: compile with -std=c++20, or include treefold.h for the C API"
#else

#include <span>

#include "codec.hpp"
#include "detail/calls.hpp"
#include "treefold.h"
#include "types.hpp"

namespace treefold {

// Values: numbers, structs, containers, or anything with a Codec.

template <class T, detail::Function Op>
std::decay_t<T> allreduce(T&& value, Op op, MPI_Comm comm = MPI_COMM_WORLD) {
  return *detail::run_value(std::forward<T>(value), std::move(op), {comm, {}});
}

// Empty off the root.
template <class T, detail::Function Op>
std::optional<std::decay_t<T> > reduce(T&& value, Op op, int root, MPI_Comm comm = MPI_COMM_WORLD) {
  return detail::run_value(std::forward<T>(value), std::move(op), {comm, root});
}

// The values of ranks 0 to this one, combined in rank order.
template <class T, detail::Function Op>
std::decay_t<T> scan(T&& value, Op op, MPI_Comm comm = MPI_COMM_WORLD) {
  return *detail::run_value(std::forward<T>(value), std::move(op), {comm, {}, detail::Goal::Kind::Scan});
}

// The same without this rank's own. Empty on rank 0.
template <class T, detail::Function Op>
std::optional<std::decay_t<T> > exscan(T&& value, Op op, MPI_Comm comm = MPI_COMM_WORLD) {
  return detail::run_value(std::forward<T>(value), std::move(op), {comm, {}, detail::Goal::Kind::Exscan});
}

// Replaces every other rank's value with the root's.
template <class T>
void broadcast(T& value, int root, MPI_Comm comm = MPI_COMM_WORLD) {
  if constexpr (detail::Bytewise<T>) {
    detail::require(treefold_bcast(std::addressof(value), sizeof value, MPI_BYTE, root, comm));
  } else {
    const auto unused = [](T& /*left*/, T& /*right*/) {};
    auto result = detail::run_object<T>(std::as_const(value), unused,
                                        {comm, root, detail::Goal::Kind::Broadcast}, nullptr);
    if (result) value = std::move(*result);
  }
}

inline void barrier(MPI_Comm comm = MPI_COMM_WORLD) { detail::require(treefold_barrier(comm)); }

template <class T, detail::Function Op>
[[nodiscard]] Future<T> iallreduce(T value, Op op, MPI_Comm comm = MPI_COMM_WORLD) {
  return detail::launch_value<T>(std::move(value), std::move(op), {comm, {}});
}

template <class T, detail::Function Op>
[[nodiscard]] Future<std::optional<T> > ireduce(T value, Op op, int root, MPI_Comm comm = MPI_COMM_WORLD) {
  return detail::launch_value<std::optional<T> >(std::move(value), std::move(op), {comm, root});
}

// Contiguous ranges, element by element. `out` may be `in`, and off the root it may be empty.

template <detail::Array In, detail::Array Out, class Op>
void allreduce(In&& in, Out&& out, Op op, MPI_Comm comm = MPI_COMM_WORLD) {
  detail::run_elements<detail::ElementOf<In> >(detail::buffers_of(in, out), std::move(op), {comm, {}});
}

template <detail::Array In, detail::Array Out, class Op>
void reduce(In&& in, Out&& out, Op op, int root, MPI_Comm comm = MPI_COMM_WORLD) {
  detail::run_elements<detail::ElementOf<In> >(detail::buffers_of(in, out), std::move(op), {comm, root});
}

template <detail::Array In, detail::Array Out, class Op>
void scan(In&& in, Out&& out, Op op, MPI_Comm comm = MPI_COMM_WORLD) {
  detail::run_elements<detail::ElementOf<In> >(detail::buffers_of(in, out), std::move(op),
                                               {comm, {}, detail::Goal::Kind::Scan});
}

template <detail::Array In, detail::Array Out, class Op>
void exscan(In&& in, Out&& out, Op op, MPI_Comm comm = MPI_COMM_WORLD) {
  detail::run_elements<detail::ElementOf<In> >(detail::buffers_of(in, out), std::move(op),
                                               {comm, {}, detail::Goal::Kind::Exscan});
}

template <detail::Bytewise T, std::size_t kExtent>
void broadcast(std::span<T, kExtent> elements, int root, MPI_Comm comm = MPI_COMM_WORLD) {
  detail::require(
      treefold_bcast(elements.data(), static_cast<MPI_Count>(elements.size_bytes()), MPI_BYTE, root, comm));
}

// `in` has one block for each rank, as long as `out`.
template <detail::Array In, detail::Array Out, class Op>
void reduce_scatter(In&& in, Out&& out, Op op, MPI_Comm comm = MPI_COMM_WORLD) {
  detail::run_elements<detail::ElementOf<In> >(detail::blocks_of<In, Out, Op>(in, out), std::move(op),
                                               {comm, {}, detail::Goal::Kind::ReduceScatter});
}

template <detail::LastingArray In, detail::LastingArray Out, class Op>
[[nodiscard]] Request ireduce_scatter(In&& in, Out&& out, Op op, MPI_Comm comm = MPI_COMM_WORLD) {
  return detail::request_elements<detail::ElementOf<In> >(
      detail::blocks_of<In, Out, Op>(in, out), std::move(op), {comm, {}, detail::Goal::Kind::ReduceScatter},
      detail::Form::NonBlocking);
}

template <detail::LastingArray In, detail::LastingArray Out, class Op>
[[nodiscard]] Request reduce_scatter_init(In&& in, Out&& out, Op op, MPI_Comm comm = MPI_COMM_WORLD) {
  return detail::request_elements<detail::ElementOf<In> >(
      detail::blocks_of<In, Out, Op>(in, out), std::move(op), {comm, {}, detail::Goal::Kind::ReduceScatter},
      detail::Form::Persistent);
}

template <detail::LastingArray In, detail::LastingArray Out, class Op>
[[nodiscard]] Request iallreduce(In&& in, Out&& out, Op op, MPI_Comm comm = MPI_COMM_WORLD) {
  return detail::request_elements<detail::ElementOf<In> >(detail::buffers_of(in, out), std::move(op),
                                                          {comm, {}}, detail::Form::NonBlocking);
}

template <detail::LastingArray In, detail::LastingArray Out, class Op>
[[nodiscard]] Request ireduce(In&& in, Out&& out, Op op, int root, MPI_Comm comm = MPI_COMM_WORLD) {
  return detail::request_elements<detail::ElementOf<In> >(detail::buffers_of(in, out), std::move(op),
                                                          {comm, root}, detail::Form::NonBlocking);
}

template <detail::LastingArray In, detail::LastingArray Out, class Op>
[[nodiscard]] Request allreduce_init(In&& in, Out&& out, Op op, MPI_Comm comm = MPI_COMM_WORLD) {
  return detail::request_elements<detail::ElementOf<In> >(detail::buffers_of(in, out), std::move(op),
                                                          {comm, {}}, detail::Form::Persistent);
}

template <detail::LastingArray In, detail::LastingArray Out, class Op>
[[nodiscard]] Request reduce_init(In&& in, Out&& out, Op op, int root, MPI_Comm comm = MPI_COMM_WORLD) {
  return detail::request_elements<detail::ElementOf<In> >(detail::buffers_of(in, out), std::move(op),
                                                          {comm, root}, detail::Form::Persistent);
}

// Sums over all ranks' floats or doubles, rounded once, so the bits do not depend on which rank holds what.

template <detail::RealArray X>
detail::ElementOf<X> exact_sum(const X& x, MPI_Comm comm = MPI_COMM_WORLD) {
  detail::ElementOf<X> sum = 0;
  if constexpr (sizeof sum == sizeof(float)) {
    detail::require(treefold_exact_sumf(std::ranges::data(x), std::ranges::ssize(x), &sum, comm));
  } else {
    detail::require(treefold_exact_sum(std::ranges::data(x), std::ranges::ssize(x), &sum, comm));
  }
  return sum;
}

template <detail::RealArray X, detail::RealArray Y>
detail::ElementOf<X> exact_dot(const X& x, const Y& y, MPI_Comm comm = MPI_COMM_WORLD) {
  // Unequal lengths on one rank are an error on all.
  const MPI_Count count = std::ranges::size(x) == std::ranges::size(y) ? std::ranges::ssize(x) : -1;
  detail::ElementOf<X> dot = 0;
  if constexpr (sizeof dot == sizeof(float)) {
    detail::require(treefold_exact_dotf(std::ranges::data(x), std::ranges::data(y), count, &dot, comm));
  } else {
    detail::require(treefold_exact_dot(std::ranges::data(x), std::ranges::data(y), count, &dot, comm));
  }
  return dot;
}

template <class T, class Op>
class Reducer;

// A reducer with saved plans, which combines in the same order in every run. Rank 0 reads the file.
template <class T, class Op>
Reducer<T, Op> load_reducer(const std::filesystem::path& file, Op op, MPI_Comm comm = MPI_COMM_WORLD) {
  auto plans = detail::load_plans(file, detail::kCommutes<T, Op>, comm);
  return {std::move(plans), std::make_shared<Op>(std::move(op)), comm};
}

// Reduces values along plans made for the measured costs of the operator and of sending a value.
template <class T, class Op>
class Reducer {
  static_assert(detail::is_clear_in_meaning<T, Op>());

 public:
  // Times `op` on copies of this rank's sample, which should be as large as the values that get merged.
  Reducer(const T& sample, Op op, MPI_Comm comm = MPI_COMM_WORLD)
      : op_(std::make_shared<Op>(std::move(op))), comm_(comm) {
    measure(sample);
  }

  T allreduce(const T& value) { return *run(value, {}); }
  T allreduce(T&& value) { return *run(std::move(value), {}); }
  std::optional<T> reduce(const T& value, int root) { return run(value, root); }
  std::optional<T> reduce(T&& value, int root) { return run(std::move(value), root); }

  [[nodiscard]] Future<T> iallreduce(T value) {
    return detail::launch_object<T>(std::move(value), op_, {comm_, {}}, plans_.get());
  }
  [[nodiscard]] Future<std::optional<T> > ireduce(T value, int root) {
    return detail::launch_object<std::optional<T> >(std::move(value), op_, {comm_, root}, plans_.get());
  }

  // Rank 0 writes a plan file, for load_reducer() and `treefold show`.
  void save(const std::filesystem::path& file) const { detail::save_plans(*plans_, file, comm_); }

  // The plans and the costs behind them, for people to read. Not collective.
  [[nodiscard]] std::string describe() const { return detail::describe(*plans_); }

 private:
  friend Reducer load_reducer<T, Op>(const std::filesystem::path&, Op, MPI_Comm);

  Reducer(std::shared_ptr<const detail::Plans> plans, std::shared_ptr<Op> op, MPI_Comm comm)
      : op_(std::move(op)), comm_(comm), plans_(std::move(plans)) {}

  void measure(const T& sample) {
    detail::TypedMerger<T, Op> merger(op_, nullptr);
    plans_ = detail::measure_plans(detail::TypedObject<T>(sample), merger, comm_);
  }

  template <class Value>
  std::optional<T> run(Value&& value, std::optional<int> root) {
    return detail::run_object<T>(std::forward<Value>(value), *op_, {comm_, root}, plans_.get());
  }

  std::shared_ptr<Op> op_;
  MPI_Comm comm_;
  std::shared_ptr<const detail::Plans> plans_;
};

}  // namespace treefold

#endif
