#pragma once

#include <mpi.h>

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

namespace treefold::ways {

enum class Operator : std::uint8_t {
  Sum,
  Prod,
  Min,
  Max,
  Band,
  Bor,
  Bxor,
  Land,
  Lor,
  Lxor,
  Minloc,
  Maxloc,
  User
};

// By MPI's name for it.
std::optional<Operator> operator_named(std::string_view name);

// A datatype, and what the serial oracle must know of it.
struct Element {
  std::string_view name;
  MPI_Datatype type{};
  std::size_t size = 0;
  std::size_t extent = 0;
  std::size_t checked = 0;  // leading bytes of the extent: a library may overwrite the padding of MPI's pairs
  void (*write)(std::byte* element, int value, int rank) = nullptr;
  void (*combine)(Operator op, const std::byte* in, std::byte* inout) = nullptr;
  MPI_Op user_sum{};

  [[nodiscard]] MPI_Op handle_of(Operator op) const;
};

// Owns the derived types and the user's operators.
class Elements {
 public:
  static constexpr std::string_view kPoint = "point";             // three doubles in a row
  static constexpr std::string_view kWithGap = "with a gap";      // the same, without the second
  static constexpr std::string_view kEveryOther = "every other";  // a double and a gap as long

  Elements();
  Elements(const Elements&) = delete;
  Elements& operator=(const Elements&) = delete;
  ~Elements();

  // By MPI's name, or one of those above. Null if there is none.
  [[nodiscard]] const Element* named(std::string_view name) const;

 private:
  template <std::size_t kDoubles, std::size_t kStride>
  void add_doubles(std::string_view name, MPI_Datatype type);
  MPI_Datatype doubles_within(int count, int stride, int extent);

  std::vector<Element> all_;
  std::vector<MPI_Datatype> types_;
  std::vector<MPI_Op> operators_;
};

}  // namespace treefold::ways
