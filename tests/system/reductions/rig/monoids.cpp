#include "tests/system/reductions/rig/monoids.hpp"

#include <array>
#include <complex>
#include <cstddef>
#include <functional>
#include <type_traits>

namespace treefold::test {
namespace {

struct Named {
  const char* name;
  MPI_Datatype type;
};
#define NAMED(type) \
  Named { #type, type }

using Types = std::initializer_list<Named>;
using Monoids = std::vector<Monoid>;

template <class T, class Make, class Op>
void add(Monoids& all, Types types, const char* op_name, MPI_Op op, Make make, Op serial) {
  for (const auto& [name, type] : types)
    if (type != MPI_DATATYPE_NULL)
      all.push_back(monoid_of<T>(std::string(op_name) + " of " + name, type, op, make, serial));
}

template <class T, class Make>
void add_extremes(Monoids& all, Types types, Make make) {
  add<T>(all, types, "min", MPI_MIN, make, [](T a, T b) { return b < a ? b : a; });
  add<T>(all, types, "max", MPI_MAX, make, [](T a, T b) { return a < b ? b : a; });
}

template <class T>
void add_logic(Monoids& all, Types types) {
  const auto mostly_true = [](std::uint64_t bits) { return static_cast<T>(bits % 8 != 0); };
  const auto mostly_false = [](std::uint64_t bits) { return static_cast<T>(bits % 8 == 0); };
  add<T>(all, types, "land", MPI_LAND, mostly_true, std::logical_and<>{});
  add<T>(all, types, "lor", MPI_LOR, mostly_false, std::logical_or<>{});
  add<T>(all, types, "lxor", MPI_LXOR, mostly_true, [](T a, T b) { return !a != !b; });
}

template <class T>
void add_bits(Monoids& all, Types types) {
  add<T>(
      all, types, "band", MPI_BAND, [](std::uint64_t x) { return static_cast<T>(x | x >> 9 | x << 17); },
      std::bit_and<>{});
  add<T>(
      all, types, "bor", MPI_BOR, [](std::uint64_t x) { return static_cast<T>(x & x >> 9 & x >> 17); },
      std::bit_or<>{});
  add<T>(
      all, types, "bxor", MPI_BXOR, [](std::uint64_t x) { return static_cast<T>(x); }, std::bit_xor<>{});
}

// Values fill the whole range, so sums and products wrap.
template <class T>
void add_integers(Monoids& all, Types c_types, Types without_logic = {}) {
  using Wide = std::uint64_t;
  const auto any = [](Wide bits) { return static_cast<T>(bits); };
  const auto odd = [](Wide bits) { return static_cast<T>(bits | 1); };
  for (const Types types : {c_types, without_logic}) {
    add<T>(all, types, "sum", MPI_SUM, any, std::plus<Wide>{});
    add<T>(all, types, "product", MPI_PROD, odd, std::multiplies<Wide>{});
    add_extremes<T>(all, types, any);
    add_bits<T>(all, types);
  }
  add_logic<T>(all, c_types);
}

template <class T>
T small_number(std::uint64_t bits) {
  return static_cast<T>(static_cast<int>(bits % 2001) - 1000) / 4;
}

template <class T>
void add_reals(Monoids& all, Types reals, Types complexes) {
  using Complex = std::complex<T>;
  const auto small = [](std::uint64_t bits) { return small_number<T>(bits); };
  add<T>(all, reals, "sum", MPI_SUM, small, std::plus<>{});
  add<T>(
      all, reals, "product", MPI_PROD,
      [](std::uint64_t bits) {
        return std::array<T, 4>{-2, 0.5, 1, 1.5}[bits % 4];
      },
      std::multiplies<>{});
  add_extremes<T>(all, reals, small);
  add<Complex>(
      all, complexes, "sum", MPI_SUM,
      [](std::uint64_t bits) { return Complex(small_number<T>(bits), small_number<T>(bits >> 32)); },
      std::plus<>{});
  add<Complex>(
      all, complexes, "product", MPI_PROD,
      [](std::uint64_t bits) { return Complex(bits % 2 == 0 ? 1 : -1, static_cast<T>((bits >> 8) % 2)); },
      std::multiplies<>{});
}

template <class Value, class Index>
struct Located {
  Value value;
  Index index;
  bool operator==(const Located&) const = default;
};

// Few values, so that ties are common.
template <class Value, class Index = int>
void add_pairs(Monoids& all, Types types) {
  using Pair = Located<Value, Index>;
  const auto make = [](std::uint64_t bits) {
    return Pair{static_cast<Value>(bits % 3), static_cast<Index>(bits >> 54)};
  };
  add<Pair>(all, types, "minloc", MPI_MINLOC, make, [](Pair a, Pair b) {
    return b.value < a.value || (b.value == a.value && b.index < a.index) ? b : a;
  });
  add<Pair>(all, types, "maxloc", MPI_MAXLOC, make, [](Pair a, Pair b) {
    return b.value > a.value || (b.value == a.value && b.index < a.index) ? b : a;
  });
}

Monoids list_predefined() {
  Monoids all;
  add_integers<std::int8_t>(all, {NAMED(MPI_SIGNED_CHAR), NAMED(MPI_INT8_T)}, {NAMED(MPI_INTEGER1)});
  add_integers<char>(all, {}, {NAMED(MPI_CHAR)});
  add_integers<std::uint8_t>(all, {NAMED(MPI_UNSIGNED_CHAR), NAMED(MPI_UINT8_T)});
  add_integers<std::int16_t>(all, {NAMED(MPI_SHORT), NAMED(MPI_INT16_T)}, {NAMED(MPI_INTEGER2)});
  add_integers<std::uint16_t>(all, {NAMED(MPI_UNSIGNED_SHORT), NAMED(MPI_UINT16_T)});
  add_integers<std::int32_t>(all, {NAMED(MPI_INT), NAMED(MPI_INT32_T)},
                             {NAMED(MPI_INTEGER), NAMED(MPI_INTEGER4)});
  add_integers<std::uint32_t>(all, {NAMED(MPI_UNSIGNED), NAMED(MPI_UINT32_T)});
  add_integers<std::int64_t>(all, {NAMED(MPI_LONG), NAMED(MPI_LONG_LONG), NAMED(MPI_INT64_T)},
                             {NAMED(MPI_INTEGER8), NAMED(MPI_AINT), NAMED(MPI_OFFSET), NAMED(MPI_COUNT)});
  add_integers<std::uint64_t>(all,
                              {NAMED(MPI_UNSIGNED_LONG), NAMED(MPI_UNSIGNED_LONG_LONG), NAMED(MPI_UINT64_T)});
  add_bits<std::uint8_t>(all, {NAMED(MPI_BYTE)});
  add_logic<bool>(all, {NAMED(MPI_C_BOOL), NAMED(MPI_CXX_BOOL)});
  add_logic<std::int32_t>(all, {NAMED(MPI_LOGICAL)});
  add_reals<float>(all, {NAMED(MPI_FLOAT), NAMED(MPI_REAL), NAMED(MPI_REAL4)},
                   {NAMED(MPI_C_FLOAT_COMPLEX), NAMED(MPI_CXX_FLOAT_COMPLEX), NAMED(MPI_COMPLEX)});
  add_reals<double>(all, {NAMED(MPI_DOUBLE), NAMED(MPI_DOUBLE_PRECISION), NAMED(MPI_REAL8)},
                    {NAMED(MPI_C_DOUBLE_COMPLEX), NAMED(MPI_CXX_DOUBLE_COMPLEX), NAMED(MPI_DOUBLE_COMPLEX)});
  add_reals<long double>(all, {NAMED(MPI_LONG_DOUBLE)},
                         {NAMED(MPI_C_LONG_DOUBLE_COMPLEX), NAMED(MPI_CXX_LONG_DOUBLE_COMPLEX)});
  add_pairs<short>(all, {NAMED(MPI_SHORT_INT)});
  add_pairs<int>(all, {NAMED(MPI_2INT), NAMED(MPI_2INTEGER)});
  add_pairs<long>(all, {NAMED(MPI_LONG_INT)});
  add_pairs<float>(all, {NAMED(MPI_FLOAT_INT)});
  add_pairs<double>(all, {NAMED(MPI_DOUBLE_INT)});
  add_pairs<long double>(all, {NAMED(MPI_LONG_DOUBLE_INT)});
  add_pairs<float, float>(all, {NAMED(MPI_2REAL)});
  add_pairs<double, double>(all, {NAMED(MPI_2DOUBLE_PRECISION)});
  return all;
}

template <class T, class Make, class Op>
Monoid user_monoid(const char* name, MPI_Datatype type, bool commutes, Make make, Op serial) {
  const auto function = [](void* in, void* inout, int* count, MPI_Datatype*) {
    for (int i = 0; i < *count; ++i)
      static_cast<T*>(inout)[i] = Op{}(static_cast<T*>(in)[i], static_cast<T*>(inout)[i]);
  };
  MPI_Op op = MPI_OP_NULL;
  MPI_Op_create(function, commutes ? 1 : 0, &op);
  MPI_Type_commit(&type);
  return monoid_of<T>(name, type, op, make, serial);
}

using Matrix = std::array<std::uint32_t, 4>;

Monoid make_matrix_product() {
  MPI_Datatype type = MPI_DATATYPE_NULL;
  MPI_Type_contiguous(4, MPI_UINT32_T, &type);
  // An odd determinant keeps long products from collapsing to zero.
  const auto make = [](std::uint64_t bits) {
    const auto part = [&](int shift) { return static_cast<std::uint32_t>(bits >> shift); };
    return Matrix{part(0) | 1, part(10) * 2, part(20), part(30) | 1};
  };
  return user_monoid<Matrix>("matrix product", type, false, make, [](const Matrix& a, const Matrix& b) {
    return Matrix{a[0] * b[0] + a[1] * b[2], a[0] * b[1] + a[1] * b[3], a[2] * b[0] + a[3] * b[2],
                  a[2] * b[1] + a[3] * b[3]};
  });
}

struct Padded {
  std::uint8_t head;
  double middle;
  std::uint8_t tail;
  bool operator==(const Padded&) const = default;
};

Monoid make_padded_sum() {
  const std::array lengths{1, 1, 1};
  const std::array<MPI_Aint, 3> offsets{offsetof(Padded, head), offsetof(Padded, middle),
                                        offsetof(Padded, tail)};
  const std::array<MPI_Datatype, 3> members{MPI_UINT8_T, MPI_DOUBLE, MPI_UINT8_T};
  MPI_Datatype type = MPI_DATATYPE_NULL;
  MPI_Type_create_struct(3, lengths.data(), offsets.data(), members.data(), &type);
  const auto make = [](std::uint64_t bits) {
    return Padded{static_cast<std::uint8_t>(bits), small_number<double>(bits),
                  static_cast<std::uint8_t>(bits >> 8)};
  };
  return user_monoid<Padded>("sum of padded structs", type, true, make, [](const Padded& a, const Padded& b) {
    return Padded{static_cast<std::uint8_t>(a.head + b.head), a.middle + b.middle,
                  static_cast<std::uint8_t>(a.tail + b.tail)};
  });
}

}  // namespace

const std::vector<Monoid>& predefined_monoids() {
  static const Monoids all = list_predefined();
  return all;
}

Monoid double_sum() {
  return monoid_of<double>(
      "sum of doubles", MPI_DOUBLE, MPI_SUM, [](std::uint64_t bits) { return small_number<double>(bits); },
      std::plus<>{});
}

const Monoid& matrix_product() {
  static const Monoid monoid = make_matrix_product();
  return monoid;
}

const Monoid& padded_sum() {
  static const Monoid monoid = make_padded_sum();
  return monoid;
}

const Monoid& user_int_sum() {
  static const Monoid monoid = user_monoid<unsigned>(
      "user's sum", MPI_UNSIGNED, true, [](std::uint64_t bits) { return static_cast<unsigned>(bits); },
      std::plus<>{});
  return monoid;
}

}  // namespace treefold::test
