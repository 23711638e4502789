#pragma once

#include <mpi.h>

#include <cstdint>
#include <cstring>
#include <string>
#include <vector>

namespace treefold::test {

// A datatype and an operator, with plain serial code that says what they should do. Values are chosen so that
// no combine rounds, and so every order that MPI allows gives the same result.
struct Monoid {
  std::string name;
  MPI_Datatype type;
  MPI_Op op;
  std::size_t extent;
  void (*make)(std::uint64_t bits, void* value);
  void (*fold)(void* left, const void* right);
  bool (*equal)(const void* a, const void* b);
};

// `Make` and `Op` are stateless function objects.
template <class T, class Make, class Op>
Monoid monoid_of(std::string name, MPI_Datatype type, MPI_Op op, Make, Op) {
  return {
      std::move(name),
      type,
      op,
      sizeof(T),
      [](std::uint64_t bits, void* value) { *static_cast<T*>(value) = Make{}(bits); },
      [](void* left, const void* right) {
        *static_cast<T*>(left) = static_cast<T>(Op{}(*static_cast<T*>(left), *static_cast<const T*>(right)));
      },
      [](const void* a, const void* b) { return *static_cast<const T*>(a) == *static_cast<const T*>(b); }};
}

// Every pair that the standard allows, but for optional types.
const std::vector<Monoid>& predefined_monoids();

Monoid double_sum();

// User operators on derived types. Their handles last until MPI ends.
const Monoid& matrix_product();  // 2x2, not commutative
const Monoid& padded_sum();      // assigns whole structs that have a hole and a tail
const Monoid& user_int_sum();

}  // namespace treefold::test
