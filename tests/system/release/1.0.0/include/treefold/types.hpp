// The vocabulary of the C++ API. Included by treefold.hpp.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <stdexcept>
#include <string>
#include <utility>

#include "treefold.h"

namespace treefold {

// An MPI error that the communicator's handler let through, a file that cannot be used, or an exception on
// another rank. The rank on which an operator threw gets that very exception instead.
class TREEFOLD_API Error : public std::runtime_error {
 public:
  Error(int code, const std::string& message) : std::runtime_error(message), code_(code) {}
  [[nodiscard]] int code() const noexcept { return code_; }  // MPI's

 private:
  int code_;
};

// The 16-bit floats. Conversion from float rounds to nearest, ties to even.
struct TREEFOLD_API float16 {
  float16() = default;
  explicit float16(float value) noexcept;
  operator float() const noexcept;
  std::uint16_t bits;
};

struct TREEFOLD_API bfloat16 {
  bfloat16() = default;
  explicit bfloat16(float value) noexcept;
  operator float() const noexcept;
  std::uint16_t bits;
};

// Operators to go with std::plus and its kin. On floating-point numbers they follow MPI_MIN and MPI_MAX.
struct Min {
  template <class T>
  constexpr const T& operator()(const T& left, const T& right) const {
    return right < left ? right : left;
  }
};
struct Max {
  template <class T>
  constexpr const T& operator()(const T& left, const T& right) const {
    return left < right ? right : left;
  }
};
inline constexpr Min min{};
inline constexpr Max max{};

template <class Op>
struct Commutative {
  Op op;
};

// Lets the planner combine in any order. Other operators see their operands in rank order.
template <class Op>
Commutative<Op> commutative(Op op) {
  return {std::move(op)};
}

namespace detail {
class Operation;
}

// A non-blocking or persistent reduction. Destroying one that is in flight waits for it.
class TREEFOLD_API Request {
 public:
  Request() noexcept;
  explicit Request(std::unique_ptr<detail::Operation> operation) noexcept;
  Request(Request&&) noexcept;
  Request& operator=(Request&&) noexcept;
  ~Request();

  void start();  // of a persistent request
  [[nodiscard]] bool test();
  void wait();

 private:
  std::unique_ptr<detail::Operation> operation_;
};

// The result of a non-blocking reduction of values.
template <class Result>
class Future {
 public:
  Future(Request request, std::function<Result()> take)
      : take_(std::move(take)), request_(std::move(request)) {}
  Future(Future&&) noexcept = default;
  Future& operator=(Future&& other) noexcept {
    request_ = std::move(other.request_);
    take_ = std::move(other.take_);
    return *this;
  }
  ~Future() = default;

  [[nodiscard]] bool test() { return request_.test(); }

  // Waits, and hands the result over. Call it once.
  Result get() {
    request_.wait();
    return std::exchange(take_, nullptr)();
  }

 private:
  std::function<Result()> take_;  // holds the result, which must outlast the request
  Request request_;
};

}  // namespace treefold
