// From a C++ type and operator to what the library takes.
#pragma once

#include <complex>
#include <concepts>

#include "engine.hpp"

namespace treefold::detail {

template <class T, class... Choices>
concept OneOf = (std::same_as<T, Choices> || ...);

template <class T>
concept Integer = std::integral<T> && !std::same_as<T, bool> && sizeof(T) <= 8;
template <class T>
concept Ordered = Integer<T> || OneOf<T, float, double, long double, float16, bfloat16>;
template <class T>
concept Number = Ordered<T> || OneOf<T, std::complex<float>, std::complex<double>, std::complex<long double>>;

template <class T>
MPI_Datatype mpi_type() {
  if constexpr (std::same_as<T, double>) return MPI_DOUBLE;
  if constexpr (std::same_as<T, float>) return MPI_FLOAT;
  if constexpr (std::same_as<T, long double>) return MPI_LONG_DOUBLE;
  if constexpr (std::same_as<T, float16>) return treefold_float16();
  if constexpr (std::same_as<T, bfloat16>) return treefold_bfloat16();
  if constexpr (std::same_as<T, std::complex<float>>) return MPI_C_FLOAT_COMPLEX;
  if constexpr (std::same_as<T, std::complex<double>>) return MPI_C_DOUBLE_COMPLEX;
  if constexpr (std::same_as<T, std::complex<long double>>) return MPI_C_LONG_DOUBLE_COMPLEX;
  if constexpr (std::same_as<T, bool>) return MPI_C_BOOL;
  if constexpr (sizeof(T) == 1) return std::is_signed_v<T> ? MPI_INT8_T : MPI_UINT8_T;
  if constexpr (sizeof(T) == 2) return std::is_signed_v<T> ? MPI_INT16_T : MPI_UINT16_T;
  if constexpr (sizeof(T) == 4) return std::is_signed_v<T> ? MPI_INT32_T : MPI_UINT32_T;
  return std::is_signed_v<T> ? MPI_INT64_T : MPI_UINT64_T;
}

template <class Op, template <class> class Standard, class T>
concept Names = OneOf<Op, Standard<void>, Standard<T>>;

// Void for a pair that has no kernel.
template <class T, class Op>
auto mpi_op() {
  if constexpr (kIs<Op, Commutative>)
    return mpi_op<T, decltype(Op::op)>();
  else if constexpr (Number<T> && Names<Op, std::plus, T>)
    return MPI_SUM;
  else if constexpr (Number<T> && Names<Op, std::multiplies, T>)
    return MPI_PROD;
  else if constexpr (Ordered<T> && std::same_as<Op, Min>)
    return MPI_MIN;
  else if constexpr (Ordered<T> && std::same_as<Op, Max>)
    return MPI_MAX;
  else if constexpr (Integer<T> && Names<Op, std::bit_and, T>)
    return MPI_BAND;
  else if constexpr (Integer<T> && Names<Op, std::bit_or, T>)
    return MPI_BOR;
  else if constexpr (Integer<T> && Names<Op, std::bit_xor, T>)
    return MPI_BXOR;
  else if constexpr (std::same_as<T, bool> && Names<Op, std::logical_and, T>)
    return MPI_LAND;
  else if constexpr (std::same_as<T, bool> && Names<Op, std::logical_or, T>)
    return MPI_LOR;
}

template <class T, class Op>
concept HasKernel = !std::is_void_v<decltype(mpi_op<T, Op>())>;

template <class T, class Op>
inline constexpr bool kCommutes = kIs<Op, Commutative> || HasKernel<T, Op>;

template <class Op>
auto& callable(Op& op) {
  if constexpr (kIs<Op, Commutative>)
    return op.op;
  else
    return op;
}

// A user's operator, whether it returns the combination or merges into its left operand.
template <class T, class Op>
class Apply {
  using Function = decltype(callable(std::declval<Op&>()));
  using Left = std::conditional_t<std::is_invocable_v<Function, T&&, T&&>, T&&, T&>;
  using Right = std::conditional_t<std::is_invocable_v<Function, Left, T&&>, T&&, T&>;
  static_assert(std::is_invocable_v<Function, Left, Right>,
                "the operator must take two values of the reduced type; to reduce a range element by "
                "element, pass an output range too");
  using Result = std::invoke_result_t<Function, Left, Right>;
  static_assert(!std::is_void_v<Result> || std::is_lvalue_reference_v<Left>,
                "an operator that returns nothing must take its left operand as T&");

 public:
  static constexpr bool kMayThrow = !std::is_nothrow_invocable_v<Function, Left, Right>;

  static void to(Op& op, T& left, T& right) {
    const auto call = [&]() -> Result {
      return std::invoke(callable(op), static_cast<Left>(left), static_cast<Right>(right));
    };
    if constexpr (std::is_void_v<Result>) {
      call();
    } else if constexpr (std::is_reference_v<Result> && std::same_as<std::remove_cvref_t<Result>, T>) {
      auto&& result = call();
      if (std::addressof(result) == std::addressof(right))
        left = std::move(right);
      else if (std::addressof(result) != std::addressof(left))
        left = std::forward<Result>(result);
    } else {
      left = static_cast<T>(call());
    }
  }
};

template <class T, class Op>
class TypedCombiner final : public Combiner {
 public:
  explicit TypedCombiner(Op op)
      : Combiner(sizeof(T), kIs<Op, Commutative>, Apply<T, Op>::kMayThrow), op_(std::move(op)) {}

  void combine(const std::byte* left, const std::byte* right, std::byte* out, std::size_t count) override {
    for (std::size_t at = 0; at < count * sizeof(T); at += sizeof(T)) {
      Raw<T> a;
      Raw<T> b;
      std::memcpy(a.bytes(), left + at, sizeof(T));
      std::memcpy(b.bytes(), right + at, sizeof(T));
      Apply<T, Op>::to(op_, a.value, b.value);
      std::memcpy(out + at, a.bytes(), sizeof(T));
    }
  }

 private:
  Op op_;
};

// A value of its own or, until it has to change, the caller's.
template <class T>
class TypedObject final : public Object {
 public:
  explicit TypedObject(T&& value) : owned_(std::in_place, std::move(value)) {}
  explicit TypedObject(const T& value) : borrowed_(std::addressof(value)) {}

  void write(Writer& out) const override { out.write(owned_ ? *owned_ : *borrowed_); }
  void own() override {
    if constexpr (std::is_copy_constructible_v<T>) {
      if (!owned_) owned_.emplace(*borrowed_);
    }
  }

  static T& value_of(Object& object) {
    object.own();
    return *static_cast<TypedObject&>(object).owned_;
  }

 private:
  std::optional<T> owned_;
  const T* borrowed_ = nullptr;
};

template <class T, class Op>
class TypedMerger final : public Merger {
 public:
  TypedMerger(std::shared_ptr<Op> op, std::shared_ptr<std::optional<T>> result)
      : Merger(kCommutes<T, Op>), op_(std::move(op)), result_(std::move(result)) {}

  std::unique_ptr<Object> read(Reader& in) override { return std::make_unique<TypedObject<T>>(in.read<T>()); }
  void merge(Object& left, Object& right) override {
    Apply<T, Op>::to(*op_, TypedObject<T>::value_of(left), TypedObject<T>::value_of(right));
  }
  void deliver(Object& result) override { result_->emplace(std::move(TypedObject<T>::value_of(result))); }

 private:
  std::shared_ptr<Op> op_;
  std::shared_ptr<std::optional<T>> result_;
};

}  // namespace treefold::detail
