// Picks the way for each call: a kernel, a user's operator on fixed-size elements, or objects.
#pragma once

#include "operators.hpp"

namespace treefold::detail {

template <class R>
concept Array = std::ranges::contiguous_range<R> && std::ranges::sized_range<R>;

template <class Op>
concept Function = !Array<Op>;

// `<` compares two containers as it does two words, which is what one expects only of strings.
template <class T, class Op>
concept Lexicographic =
    OneOf<Op, Min, Max, Commutative<Min>, Commutative<Max>> && std::ranges::range<T> && requires {
  typename T::size_type;
} && !requires {
  typename T::traits_type;
};

template <class T, class Op>
consteval bool is_clear_in_meaning() {
  static_assert(
      !Lexicographic<T, Op>,
      "treefold::min and max would pick one whole container. For each element's extreme, call "
      "treefold::allreduce(in, out, treefold::max). For the lexicographically greatest container, call "
      "treefold::allreduce(container, std::ranges::max).");
  return true;
}

// A request outlives its call, so it cannot work on a temporary container.
template <class R>
concept LastingArray = Array<R> && std::ranges::borrowed_range<R>;

template <class R>
using ElementOf = std::ranges::range_value_t<R>;

[[noreturn]] TREEFOLD_API void throw_error(int code);

inline void require(int code) {
  if (code != MPI_SUCCESS) throw_error(code);
}

template <class In, class Out>
Buffers buffers_of(In& in, Out& out) {
  static_assert(std::same_as<ElementOf<In>, ElementOf<Out>>, "the two ranges must hold one type");
  static_assert(Bytewise<ElementOf<In>>,
                "element by element needs trivially copyable elements; reduce the container as one value");
  return {std::ranges::data(in), std::ranges::data(out), std::ranges::size(in), std::ranges::size(out)};
}

template <class T, class Op>
inline void run_elements(const Buffers& buffers, Op op, const Goal& goal) {
  if constexpr (HasKernel<T, Op>) {
    const Predefined handles{mpi_type<T>(), mpi_op<T, Op>()};
    // The commonest case is so short that one more call would show.
    if (goal.root || goal.kind != Goal::Kind::Reduce || buffers.in == buffers.out ||
        buffers.room != buffers.count)
      return run(buffers, handles, goal);
    require(treefold_allreduce_c(buffers.in, buffers.out, static_cast<MPI_Count>(buffers.count), handles.type,
                                 handles.op, goal.comm));
  } else {
    TypedCombiner<T, Op> combiner(std::move(op));
    run(buffers, combiner, goal);
  }
}

template <class T, class Op>
Request request_elements(const Buffers& buffers, Op op, const Goal& goal, Form form) {
  if constexpr (HasKernel<T, Op>) {
    return make_request(buffers, Predefined{mpi_type<T>(), mpi_op<T, Op>()}, goal, form);
  } else {
    return make_request(buffers, std::make_unique<TypedCombiner<T, Op>>(std::move(op)), goal, form);
  }
}

// No rank could tell the others of an exception, since each has other elements of the result.
template <class In, class Out, class Op>
Buffers blocks_of(In& in, Out& out) {
  using T = ElementOf<In>;
  static_assert(HasKernel<T, Op> || !Apply<T, Op>::kMayThrow, "a reduce-scatter's operator must be noexcept");
  return buffers_of(in, out);
}

// For a blocking call, whose operator and result outlast it.
template <class T>
std::shared_ptr<T> unowned(T& value) {
  return {std::shared_ptr<void>(), std::addressof(value)};
}

template <class T, class Value, class Op>
std::optional<T> run_object(Value&& value, Op& op, const Goal& goal, const Plans* plans) {
  static_assert(std::is_constructible_v<T, Value>, "pass a value that cannot be copied with std::move");
  std::optional<T> result;
  TypedMerger<T, Op> merger(unowned(op), unowned(result));
  run(std::make_unique<TypedObject<T>>(std::forward<Value>(value)), merger, goal, plans);
  return result;
}

template <class Value, class Op, class T = std::decay_t<Value>>
std::optional<T> run_value(Value&& value, Op op, const Goal& goal) {
  static_assert(is_clear_in_meaning<T, Op>());
  if constexpr (Bytewise<T>) {
    Raw<T> result;
    run_elements<T>({std::addressof(value), result.bytes(), 1, 1}, std::move(op), goal);
    if ((goal.root || goal.kind == Goal::Kind::Exscan) && !receives(goal)) return std::nullopt;
    return result.value;
  } else {
    return run_object<T>(std::forward<Value>(value), op, goal, nullptr);
  }
}

// Result is T for an allreduce and optional<T> for a reduce.
template <class Result, class T>
Future<Result> future_of(Request request, std::shared_ptr<std::optional<T>> result, bool received) {
  return {std::move(request), [result = std::move(result), received]() -> Result {
            static_cast<void>(received);  // an allreduce has no use for it
            if constexpr (!std::same_as<Result, T>) {
              if (!received) return std::nullopt;
            }
            return Result(std::move(result->value()));
          }};
}

template <class Result, class T, class Op>
Future<Result> launch_object(T value, std::shared_ptr<Op> op, const Goal& goal, const Plans* plans) {
  auto result = std::make_shared<std::optional<T>>();
  Request request = launch(std::make_unique<TypedObject<T>>(std::move(value)),
                           std::make_unique<TypedMerger<T, Op>>(std::move(op), result), goal, plans);
  return future_of<Result>(std::move(request), std::move(result), receives(goal));
}

template <class Result, class T, class Op>
Future<Result> launch_value(T value, Op op, const Goal& goal) {
  static_assert(is_clear_in_meaning<T, Op>());
  if constexpr (Bytewise<T>) {
    auto result = std::make_shared<std::optional<T>>(std::in_place, value);
    T* const data = std::addressof(**result);
    Request request = request_elements<T>({data, data, 1, 1}, std::move(op), goal, Form::NonBlocking);
    return future_of<Result>(std::move(request), std::move(result), receives(goal));
  } else {
    return launch_object<Result>(std::move(value), std::make_shared<Op>(std::move(op)), goal, nullptr);
  }
}

template <class R>
concept RealArray = Array<R> && OneOf < ElementOf<R>,
float, double > ;

}  // namespace treefold::detail
