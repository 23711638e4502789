#include "bench/ways/elements.hpp"

#include <algorithm>
#include <array>
#include <stdexcept>
#include <type_traits>

namespace treefold::ways {
namespace {

// In the order of Operator.
std::array<std::pair<std::string_view, MPI_Op>, 12> predefined_operators() {
  return {{{"MPI_SUM", MPI_SUM},
           {"MPI_PROD", MPI_PROD},
           {"MPI_MIN", MPI_MIN},
           {"MPI_MAX", MPI_MAX},
           {"MPI_BAND", MPI_BAND},
           {"MPI_BOR", MPI_BOR},
           {"MPI_BXOR", MPI_BXOR},
           {"MPI_LAND", MPI_LAND},
           {"MPI_LOR", MPI_LOR},
           {"MPI_LXOR", MPI_LXOR},
           {"MPI_MINLOC", MPI_MINLOC},
           {"MPI_MAXLOC", MPI_MAXLOC}}};
}

template <class T>
T combined(Operator op, T a, T b) {
  using Wide = std::conditional_t<std::is_integral_v<T>, std::uint64_t, T>;  // integers wrap
  const auto bits = [](T value) { return static_cast<std::uint64_t>(value); };
  const Wide sum = static_cast<Wide>(a) + static_cast<Wide>(b);
  const Wide product = static_cast<Wide>(a) * static_cast<Wide>(b);
  switch (op) {
    case Operator::Sum: return static_cast<T>(sum);
    case Operator::Prod: return static_cast<T>(product);
    case Operator::Min: return std::min(a, b);
    case Operator::Max: return std::max(a, b);
    case Operator::Band: return static_cast<T>(bits(a) & bits(b));
    case Operator::Bor: return static_cast<T>(bits(a) | bits(b));
    case Operator::Bxor: return static_cast<T>(bits(a) ^ bits(b));
    case Operator::Land: return a != 0 && b != 0;
    case Operator::Lor: return a != 0 || b != 0;
    case Operator::Lxor: return (a != 0) != (b != 0);
    default: throw std::invalid_argument("the operator is not one for numbers");
  }
}

template <class T>
Element number(std::string_view name, MPI_Datatype type) {
  return {name,
          type,
          sizeof(T),
          sizeof(T),
          sizeof(T),
          [](std::byte* element, int value, int) { *reinterpret_cast<T*>(element) = static_cast<T>(value); },
          [](Operator op, const std::byte* in, std::byte* inout) {
            T& result = *reinterpret_cast<T*>(inout);
            result = combined(op, *reinterpret_cast<const T*>(in), result);
          }};
}

template <class Value, class Place>
Element value_and_place(std::string_view name, MPI_Datatype type) {
  struct Pair {
    Value value;
    Place place;
  };
  constexpr std::size_t kSize = sizeof(Value) + sizeof(Place);
  return {name,
          type,
          kSize,
          sizeof(Pair),
          kSize,
          [](std::byte* element, int value, int rank) {
            *reinterpret_cast<Pair*>(element) = {static_cast<Value>(value), static_cast<Place>(rank)};
          },
          [](Operator op, const std::byte* in, std::byte* inout) {
            const Pair& other = *reinterpret_cast<const Pair*>(in);
            Pair& best = *reinterpret_cast<Pair*>(inout);
            const bool better = op == Operator::Maxloc ? other.value > best.value : other.value < best.value;
            if (better || (other.value == best.value && other.place < best.place)) best = other;
          }};
}

// An element spans kDoubles, of which every kStride-th is data.
template <std::size_t kDoubles, std::size_t kStride>
void add_elements(const double* in, double* inout, int count) {
  for (; count > 0; --count, in += kDoubles, inout += kDoubles) {
    for (std::size_t i = 0; i < kDoubles; i += kStride) inout[i] += in[i];
  }
}

}  // namespace

std::optional<Operator> operator_named(std::string_view name) {
  const auto all = predefined_operators();
  for (std::size_t i = 0; i < all.size(); ++i) {
    if (all[i].first == name) return static_cast<Operator>(i);
  }
  return {};
}

MPI_Op Element::handle_of(Operator op) const {
  return op == Operator::User ? user_sum : predefined_operators()[static_cast<std::size_t>(op)].second;
}

template <std::size_t kDoubles, std::size_t kStride>
void Elements::add_doubles(std::string_view name, MPI_Datatype type) {
  constexpr std::size_t kExtent = kDoubles * sizeof(double);
  const auto write = [](std::byte* element, int value, int) {
    for (std::size_t i = 0; i < kDoubles; i += kStride) reinterpret_cast<double*>(element)[i] = value++;
  };
  const auto combine = [](Operator op, const std::byte* in, std::byte* inout) {
    for (std::size_t i = 0; i < kDoubles; i += kStride) {
      double& result = reinterpret_cast<double*>(inout)[i];
      result =
          combined(op == Operator::User ? Operator::Sum : op, reinterpret_cast<const double*>(in)[i], result);
    }
  };
  const auto user_sum = [](void* in, void* inout, int* count, MPI_Datatype*) {
    add_elements<kDoubles, kStride>(static_cast<double*>(in), static_cast<double*>(inout), *count);
  };
  MPI_Op_create(user_sum, 1, &operators_.emplace_back());
  const std::size_t size = (kDoubles + kStride - 1) / kStride * sizeof(double);
  all_.push_back({name, type, size, kExtent, kExtent, write, combine, operators_.back()});
}

// The stride and the extent are in doubles.
MPI_Datatype Elements::doubles_within(int count, int stride, int extent) {
  MPI_Datatype spaced = MPI_DATATYPE_NULL;
  MPI_Type_vector(count, 1, stride, MPI_DOUBLE, &spaced);
  MPI_Type_create_resized(spaced, 0, extent * MPI_Aint{sizeof(double)}, &types_.emplace_back());
  MPI_Type_free(&spaced);
  MPI_Type_commit(&types_.back());
  return types_.back();
}

Elements::Elements()
    : all_{number<float>("MPI_FLOAT", MPI_FLOAT),
           number<float>("MPI_REAL", MPI_REAL),
           number<short>("MPI_SHORT", MPI_SHORT),
           number<int>("MPI_INT", MPI_INT),
           number<int>("MPI_INTEGER", MPI_INTEGER),
           number<unsigned>("MPI_UNSIGNED", MPI_UNSIGNED),
           number<long>("MPI_LONG", MPI_LONG),
           number<unsigned long>("MPI_UNSIGNED_LONG", MPI_UNSIGNED_LONG),
           number<long long>("MPI_LONG_LONG_INT", MPI_LONG_LONG_INT),
           number<std::int64_t>("MPI_INT64_T", MPI_INT64_T),
           number<unsigned char>("MPI_BYTE", MPI_BYTE),
           number<bool>("MPI_C_BOOL", MPI_C_BOOL),
           value_and_place<double, int>("MPI_DOUBLE_INT", MPI_DOUBLE_INT),
           value_and_place<int, int>("MPI_2INT", MPI_2INT)} {
  add_doubles<1, 1>("MPI_DOUBLE", MPI_DOUBLE);
  add_doubles<1, 1>("MPI_DOUBLE_PRECISION", MPI_DOUBLE_PRECISION);
  MPI_Type_contiguous(3, MPI_DOUBLE, &types_.emplace_back());
  MPI_Type_commit(&types_.back());
  add_doubles<3, 1>(kPoint, types_.back());
  add_doubles<3, 2>(kWithGap, doubles_within(2, 2, 3));
  add_doubles<2, 2>(kEveryOther, doubles_within(1, 2, 2));
}

Elements::~Elements() {
  for (MPI_Op& op : operators_) MPI_Op_free(&op);
  for (MPI_Datatype& type : types_) MPI_Type_free(&type);
}

const Element* Elements::named(std::string_view name) const {
  const auto found = std::ranges::find(all_, name, &Element::name);
  return found != all_.end() ? &*found : nullptr;
}

}  // namespace treefold::ways
