#include "data.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <complex>
#include <cstring>
#include <limits>
#include <sstream>
#include <stdexcept>

#include "board.hpp"

namespace programs {
namespace {

template <class T>
struct Located {
  T value;
  int rank;
  bool operator==(const Located&) const = default;
  friend std::ostream& operator<<(std::ostream& out, const Located& x) {
    return out << x.value << " at " << x.rank;
  }
};

// Input is a function of a random word and the rank.
template <class T, class Input, class Combine>
class Predefined final : public Data {
 public:
  Predefined(MPI_Datatype its_type, MPI_Op its_op, bool it_rounds) {
    type = its_type;
    op = its_op;
    extent = sizeof(T);
    rounds = it_rounds;
  }

  void write(const Fold& fold, std::byte* to) const override {
    for (std::size_t i = 0; i < fold.elements; ++i) reinterpret_cast<T*>(to)[i] = value(fold, i);
  }

  std::optional<std::string> mismatch(const Fold& fold, const std::byte* found) const override {
    for (std::size_t i = 0; i < fold.elements; ++i) {
      const T got = reinterpret_cast<const T*>(found)[i];
      const T wanted = value(fold, i);
      if (got == wanted) continue;
      if constexpr (std::is_floating_point_v<T>) {
        // The terms are positive, so each order's error is within half an epsilon for each combine.
        const T bound = 2 * (fold.last_rank - fold.first_rank) * std::numeric_limits<T>::epsilon() * wanted;
        if (rounds && std::abs(got - wanted) <= bound) continue;
      }
      std::ostringstream text;
      text.precision(17);
      text << "element " << i << " is " << got << ", not " << wanted;
      return text.str();
    }
    return std::nullopt;
  }

 private:
  static T value(const Fold& fold, std::size_t i) {
    const std::uint64_t salt = mix(fold.salt, fold.first_element + i);
    T result = Input{}(mix(salt, fold.first_rank), fold.first_rank);
    for (int rank = fold.first_rank + 1; rank <= fold.last_rank; ++rank)
      result = Combine{}(result, Input{}(mix(salt, rank), rank));
    return result;
  }
};

template <class Input, class Combine>
std::unique_ptr<Data> predefined(MPI_Datatype type, MPI_Op op, Input, Combine, bool rounds = false) {
  using T = std::invoke_result_t<Input, std::uint64_t, int>;
  return std::make_unique<Predefined<T, Input, Combine>>(type, op, rounds);
}

template <class T>
constexpr auto whole = [](std::uint64_t word, int) { return static_cast<T>(word % 1000); };
template <class T>
constexpr auto fraction = [](std::uint64_t word, int) { return static_cast<T>(word % 1000003 + 1) / 997; };
template <class T>
constexpr auto any_bits = [](std::uint64_t word, int) { return static_cast<T>(word); };
template <class T>
constexpr auto located = [](std::uint64_t word, int rank) {
  return Located<T>{static_cast<T>(word % 4), rank};
};

// An element for a user's operator. It says whose inputs it holds, so the operator can check its operands.
template <std::size_t kWords>
struct TracedElement {
  std::array<std::uint32_t, kWords> ranks;
  std::uint32_t salt;
  std::uint64_t value;
  bool operator==(const TracedElement&) const = default;

  void add(int rank) { ranks[rank / 32] |= 1U << rank % 32; }
  int count() const {
    int sum = 0;
    for (const std::uint32_t word : ranks) sum += std::popcount(word);
    return sum;
  }
};

template <std::size_t kWords>
std::string describe(const TracedElement<kWords>& x) {
  std::ostringstream text;
  text << std::hex << "{ranks";
  for (const std::uint32_t word : x.ranks) text << " 0x" << word;
  text << ", salt " << x.salt << ", value " << x.value << "}";
  return text.str();
}

// kGap bytes lie in the middle of each element, and as many after it.
template <bool kCommutes, std::size_t kGap, std::size_t kWords>
class UserDefined final : public Data {
  using Traced = TracedElement<kWords>;
  static_assert(std::has_unique_object_representations_v<Traced>);

 public:
  UserDefined() {
    extent = kExtent;
    if (kGap == 0) {
      MPI_Type_contiguous(sizeof(Traced) / 4, MPI_UINT32_T, &type);
    } else {
      MPI_Datatype halves = MPI_DATATYPE_NULL;
      MPI_Type_create_hvector(2, kHalf / 4, kHalf + kGap, MPI_UINT32_T, &halves);
      MPI_Type_create_resized(halves, 0, kExtent, &type);
      MPI_Type_free(&halves);
    }
    MPI_Type_commit(&type);
    MPI_Op_create(apply, kCommutes, &op);
  }

  void free_handles() override {
    if (op == MPI_OP_NULL) return;
    MPI_Op_free(&op);
    MPI_Type_free(&type);
  }

  void write(const Fold& fold, std::byte* to) const override {
    for (std::size_t i = 0; i < fold.elements; ++i) store(value(fold, i), to + i * kExtent);
  }

  std::optional<std::string> mismatch(const Fold& fold, const std::byte* found) const override {
    for (std::size_t i = 0; i < fold.elements; ++i, found += kExtent) {
      if (load(found) != value(fold, i)) {
        return "element " + std::to_string(i) + " is " + describe(load(found)) + ", not " +
               describe(value(fold, i));
      }
      for (const std::byte* gap : {found + kHalf, found + kExtent - kGap}) {
        if (std::count(gap, gap + kGap, kUntouched) != static_cast<std::ptrdiff_t>(kGap))
          return "a gap in element " + std::to_string(i) + " was written";
      }
    }
    return std::nullopt;
  }

 private:
  static constexpr std::size_t kHalf = sizeof(Traced) / 2;
  static constexpr std::size_t kExtent = sizeof(Traced) + 2 * kGap;
  static constexpr std::uint64_t kFactor = kCommutes ? 1 : 0x100000001b3;

  static Traced load(const std::byte* from) {
    Traced x{};
    std::memcpy(&x, from, kHalf);
    std::memcpy(reinterpret_cast<std::byte*>(&x) + kHalf, from + kHalf + kGap, kHalf);
    return x;
  }

  static void store(const Traced& x, std::byte* to) {
    std::memcpy(to, &x, kHalf);
    std::memcpy(to + kHalf + kGap, reinterpret_cast<const std::byte*>(&x) + kHalf, kHalf);
  }

  // A sum, or the hash of a sequence, which is associative and does not commute.
  static Traced combine(Traced left, const Traced& right) {
    for (int n = kCommutes ? 0 : right.count(); n > 0; --n) left.value *= kFactor;
    for (std::size_t word = 0; word < kWords; ++word) left.ranks[word] |= right.ranks[word];
    left.value += right.value;
    return left;
  }

  // The value that goes with the element's ranks and salt.
  static std::uint64_t fold_of(const Traced& x) {
    std::uint64_t value = 0;
    for (std::size_t word = 0; word < kWords; ++word) {
      for (std::uint32_t bits = x.ranks[word]; bits != 0; bits &= bits - 1)
        value = value * kFactor + mix(x.salt, 32 * word + std::countr_zero(bits));
    }
    return value;
  }

  static Traced value(const Fold& fold, std::size_t i) {
    Traced x{{}, static_cast<std::uint32_t>(mix(fold.salt, fold.first_element + i)), 0};
    for (int rank = fold.first_rank; rank <= fold.last_rank; ++rank) x.add(rank);
    x.value = fold_of(x);
    return x;
  }

  static bool belong_together(const Traced& left, const Traced& right) {
    bool left_has_any = false;
    bool right_has_any = false;
    for (std::size_t word = 0; word < kWords; ++word) {
      if ((left.ranks[word] & right.ranks[word]) != 0) return false;
      left_has_any |= left.ranks[word] != 0;
      right_has_any |= right.ranks[word] != 0;
    }
    return left_has_any && right_has_any && left.salt == right.salt && left.value == fold_of(left) &&
           right.value == fold_of(right);
  }

  static void apply(void* in, void* in_out, int* count, MPI_Datatype*) {
    for (int i = 0; i < *count; ++i) {
      std::byte* const place = static_cast<std::byte*>(in_out) + i * kExtent;
      const Traced left = load(static_cast<const std::byte*>(in) + i * kExtent);
      const Traced right = load(place);
      if (!belong_together(left, right))
        log_fault("operands", "the operator was called on " + describe(left) + " and " + describe(right));
      store(combine(left, right), place);
    }
  }
};

bool many_ranks = false;

template <bool kCommutes, std::size_t kGap>
std::unique_ptr<Data> user_defined() {
  if (many_ranks) return std::make_unique<UserDefined<kCommutes, kGap, (kMostRanks + 31) / 32>>();
  return std::make_unique<UserDefined<kCommutes, kGap, 1>>();
}

}  // namespace

void size_data_for(int ranks) { many_ranks = ranks > 32; }

std::unique_ptr<Data> make_data(const std::string& name) {
  constexpr auto least = [](auto a, auto b) { return std::min(a, b); };
  constexpr auto most = [](auto a, auto b) { return std::max(a, b); };
  constexpr auto first_least = [](auto a, auto b) { return b.value < a.value ? b : a; };
  constexpr auto first_most = [](auto a, auto b) { return b.value > a.value ? b : a; };
  constexpr auto complex = [](std::uint64_t word, int) {
    return std::complex<double>(static_cast<double>(word % 1000), static_cast<double>(word % 999));
  };
  const std::plus<> plus;
  if (name == "int_sum") return predefined(MPI_INT, MPI_SUM, whole<int>, plus);
  if (name == "int_max") return predefined(MPI_INT, MPI_MAX, any_bits<int>, most);
  if (name == "int_minloc") return predefined(MPI_2INT, MPI_MINLOC, located<int>, first_least);
  if (name == "unsigned_prod")
    return predefined(MPI_UNSIGNED, MPI_PROD, any_bits<unsigned>, std::multiplies());
  if (name == "long_sum") return predefined(MPI_LONG, MPI_SUM, whole<long>, plus);
  if (name == "byte_xor") return predefined(MPI_BYTE, MPI_BXOR, any_bits<unsigned char>, std::bit_xor());
  if (name == "float_sum") return predefined(MPI_FLOAT, MPI_SUM, fraction<float>, plus, true);
  if (name == "double_sum") return predefined(MPI_DOUBLE, MPI_SUM, fraction<double>, plus, true);
  if (name == "double_min") return predefined(MPI_DOUBLE, MPI_MIN, fraction<double>, least);
  if (name == "double_maxloc") return predefined(MPI_DOUBLE_INT, MPI_MAXLOC, located<double>, first_most);
  if (name == "long_double_sum") return predefined(MPI_LONG_DOUBLE, MPI_SUM, whole<long double>, plus);
  if (name == "complex_sum") return predefined(MPI_C_DOUBLE_COMPLEX, MPI_SUM, complex, plus);
  if (name == "user_sum") return user_defined<true, 0>();
  if (name == "user_sum_gaps") return user_defined<true, 8>();
  if (name == "user_ordered") return user_defined<false, 0>();
  if (name == "user_ordered_gaps") return user_defined<false, 8>();
  throw std::runtime_error("no data is called " + name);
}

}  // namespace programs
