#include "runtime/operators/datatypes.hpp"

#include <array>
#include <initializer_list>
#include <type_traits>

namespace treefold::runtime {
namespace {

struct ElementOfSize {
  int size;
  Element element;
};

// Fortran's sizes are settled when MPI is built, so every size is asked for rather than assumed.
class TypeTable {
 public:
  TypeTable() {
    add_c_types();
    add_fortran_types();
    add_optional_fortran_types();
  }

  [[nodiscard]] std::optional<KnownType> find(MPI_Datatype type) const {
    for (std::size_t i = 0; i < count_; ++i) {
      if (types_[i].handle == type) return types_[i];
    }
    return std::nullopt;
  }

 private:
  using Handles = std::initializer_list<MPI_Datatype>;
  static constexpr std::uint8_t kAll = kArithmetic | kBitwise | kLogical;

  void add(Handles handles, std::uint8_t groups, std::initializer_list<ElementOfSize> layouts) {
    for (MPI_Datatype handle : handles) {
      if (handle == MPI_DATATYPE_NULL) continue;
      int size = 0;
      MPI_Aint lower = 0;
      MPI_Aint extent = 0;
      PMPI_Type_size(handle, &size);
      PMPI_Type_get_extent(handle, &lower, &extent);
      for (const ElementOfSize& layout : layouts) {
        if (size == 0 || (layout.size != 0 && layout.size != size)) continue;
        types_.at(count_++) = {handle, layout.element, groups, static_cast<std::uint8_t>(extent),
                               static_cast<std::uint8_t>(size)};
      }
    }
  }

  void add_fixed(Handles handles, Element element) { add(handles, kArithmetic, {{0, element}}); }

  void add_signed(Handles handles, std::uint8_t groups = kAll) {
    add(handles, groups, {{1, Element::Int8}, {2, Element::Int16}, {4, Element::Int32}, {8, Element::Int64}});
  }

  void add_unsigned(Handles handles, std::uint8_t groups = kAll) {
    add(handles, groups,
        {{1, Element::Uint8}, {2, Element::Uint16}, {4, Element::Uint32}, {8, Element::Uint64}});
  }

  void add_real(Handles handles) {
    add(handles, kArithmetic, {{4, Element::Float}, {8, Element::Double}, {16, Element::Quad}});
  }

  void add_complex(Handles handles) {
    add(handles, kArithmetic,
        {{8, Element::FloatComplex}, {16, Element::DoubleComplex}, {32, Element::QuadComplex}});
  }

  // The commonest come first, and where two names share a handle the first entry counts.
  void add_c_types() {
    add_real({MPI_DOUBLE, MPI_FLOAT});
    add_signed({MPI_INT, MPI_LONG, MPI_LONG_LONG, MPI_INT64_T, MPI_INT32_T});
    add_unsigned({MPI_UNSIGNED, MPI_UNSIGNED_LONG, MPI_UNSIGNED_LONG_LONG, MPI_UINT64_T, MPI_UINT32_T});
    add_signed({MPI_SHORT, MPI_SIGNED_CHAR, MPI_INT16_T, MPI_INT8_T, MPI_AINT, MPI_OFFSET, MPI_COUNT});
    add_unsigned({MPI_UNSIGNED_SHORT, MPI_UNSIGNED_CHAR, MPI_UINT16_T, MPI_UINT8_T});
    std::is_signed_v<char> ? add_signed({MPI_CHAR}) : add_unsigned({MPI_CHAR});
#ifdef OPEN_MPI  // which takes bytes as integers
    add_unsigned({MPI_BYTE});
#else
    add_unsigned({MPI_BYTE}, kBitwise);
#endif
    add_unsigned({MPI_C_BOOL, MPI_CXX_BOOL}, kLogical);
    add_complex({MPI_C_FLOAT_COMPLEX, MPI_C_DOUBLE_COMPLEX});
    add_fixed({MPI_LONG_DOUBLE}, Element::LongDouble);
    add_fixed({MPI_C_LONG_DOUBLE_COMPLEX}, Element::LongDoubleComplex);
#ifndef SMPI_H  // SimGrid has macros for these, but no objects
    add_complex({MPI_CXX_FLOAT_COMPLEX, MPI_CXX_DOUBLE_COMPLEX});
    add_fixed({MPI_CXX_LONG_DOUBLE_COMPLEX}, Element::LongDoubleComplex);
#endif
    add_fixed({MPI_DOUBLE_INT}, Element::DoubleInt);
    add_fixed({MPI_FLOAT_INT}, Element::FloatInt);
    add_fixed({MPI_2INT}, Element::IntInt);
    add_fixed({MPI_LONG_INT}, Element::LongInt);
    add_fixed({MPI_SHORT_INT}, Element::ShortInt);
    add_fixed({MPI_LONG_DOUBLE_INT}, Element::LongDoubleInt);
  }

  void add_fortran_types() {
    add_real({MPI_DOUBLE_PRECISION, MPI_REAL});
    add_signed({MPI_INTEGER}, kArithmetic | kBitwise);
    add_unsigned({MPI_LOGICAL}, kLogical);
    add_complex({MPI_COMPLEX, MPI_DOUBLE_COMPLEX});
    add({MPI_2INTEGER}, kArithmetic, {{8, Element::IntInt}, {16, Element::Int64Int64}});
    add({MPI_2REAL, MPI_2DOUBLE_PRECISION}, kArithmetic,
        {{8, Element::FloatFloat}, {16, Element::DoubleDouble}});
  }

  // A build for MPICH 5 may run under an older library of its ABI, which aborts when asked about these.
  static bool has_sized_logicals() {
#ifdef MPICH
    int version = 0;
    int subversion = 0;
    PMPI_Get_version(&version, &subversion);
    return version >= 5;
#else
    return true;
#endif
  }

  void add_optional_fortran_types() {
#if defined(MPI_INTEGER1) && defined(MPI_INTEGER2) && defined(MPI_INTEGER4) && defined(MPI_INTEGER8)
    add_signed({MPI_INTEGER1, MPI_INTEGER2, MPI_INTEGER4, MPI_INTEGER8});
#endif
#if defined(MPI_LOGICAL1) && defined(MPI_LOGICAL2) && defined(MPI_LOGICAL4) && defined(MPI_LOGICAL8)
    if (has_sized_logicals())
      add_unsigned({MPI_LOGICAL1, MPI_LOGICAL2, MPI_LOGICAL4, MPI_LOGICAL8}, kLogical);
#endif
#if defined(MPI_REAL4) && defined(MPI_REAL8) && defined(MPI_COMPLEX8) && defined(MPI_COMPLEX16)
    add_real({MPI_REAL4, MPI_REAL8});
    add_complex({MPI_COMPLEX8, MPI_COMPLEX16});
#endif
#if defined(MPI_REAL16) && !defined(SMPI_H)  // SimGrid means a long double by it
    add_real({MPI_REAL16});
#endif
#if defined(MPI_COMPLEX32) && defined(OPEN_MPI)  // MPICH names it but rejects every operator
    add_complex({MPI_COMPLEX32});
#endif
  }

  // Not a vector: reductions may still run while static objects are destroyed.
  std::array<KnownType, 80> types_{};
  std::size_t count_ = 0;
};

}  // namespace

std::optional<KnownType> describe_type(MPI_Datatype type) {
  static const TypeTable table;
  if (const auto known = table.find(type)) return known;
  if (const auto half = half_element(type)) return KnownType{type, *half, kArithmetic, 2, 2};
  return std::nullopt;
}

}  // namespace treefold::runtime
