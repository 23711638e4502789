#pragma once

#include "planner/plan/segmentation.hpp"
#include "runtime/base/spoilage.hpp"
#include "runtime/operators/combine_meter.hpp"
#include "runtime/operators/kernels.hpp"
#include "runtime/operators/layout.hpp"
#include "runtime/operators/registry.hpp"

namespace treefold::runtime {

// An operator and a datatype, as a way to combine packed elements.
class Operator {
 public:
  Operator() = default;

  // Nothing for a pair that only stock MPI can take, or reject. Errors on `comm` must return.
  static std::optional<Operator> of(MPI_Op op, MPI_Datatype type, MPI_Comm comm);

  // For a collective that only passes on data of this type, or none. Its elements are bytes.
  static std::optional<Operator> on_bytes_of(std::optional<MPI_Datatype> type, MPI_Comm comm);

  // For planning alone: an operator on objects, which neither combine() nor stock MPI can apply.
  static Operator on_objects(Bytes element, bool commutative) {
    Operator result;
    result.op_ = MPI_OP_NULL;
    result.element_ = element;
    result.commutative_ = commutative;
    return result;
  }

  // Takes the operator's direct form, if it has one. That needs a lock, so of() leaves it out.
  void find_direct_form() {
    if (!predefined()) direct_ = direct_form_of(op_);
  }

  bool operator==(const Operator&) const = default;

  [[nodiscard]] MPI_Op handle() const { return op_; }
  [[nodiscard]] bool predefined() const { return kernel_ != nullptr; }
  [[nodiscard]] bool opaque() const { return op_ == MPI_OP_NULL; }
  // Whether its handles cannot be freed and reused.
  [[nodiscard]] bool lasting() const { return (predefined() && !of_derived_type_) || direct_ != nullptr; }
  // A quick test for a user's operator on a named type, whose handle may now be another operator's. False if
  // it cannot tell.
  [[nodiscard]] bool is_surely_current() const {
    int commutative = 0;
    return user_on_named_type_ && PMPI_Op_commutative(op_, &commutative) == MPI_SUCCESS &&
           (commutative != 0) == commutative_;
  }
  [[nodiscard]] bool commutative() const { return commutative_; }
  // Whether every order of combines gives the same bits. No user's operator is trusted to.
  [[nodiscard]] bool order_free() const { return order_free_; }
  [[nodiscard]] Bytes element() const { return element_; }
  // How many of those one element of the program's datatype makes.
  [[nodiscard]] std::size_t elements_per_item() const {
    return predefined() && layout_.packed_bytes() > 0 ? layout_.packed_bytes() : of_derived_type_ ? 0 : 1;
  }

  // Whether a program's buffer has no gaps, so that it is packed as it is.
  [[nodiscard]] bool dense() const { return padding_.count == 0 && layout_.dense(); }
  [[nodiscard]] bool packed_by_mpi() const { return !layout_.dense(); }

  // Between some elements of a program's buffer and packed memory. Neither touches a gap.
  void pack(const void* buffer, planner::ElementRange range, std::byte* packed) const;
  void unpack(const std::byte* packed, planner::ElementRange range, void* buffer) const;

  // Stock libraries have wrong kernels for narrow sums and unsigned extremes, and no rule for NaN.
  [[nodiscard]] bool stock_is_trusted() const {
    return predefined() ? op_ == MPI_SUM && element_ >= 4 : !opaque();
  }

  // Whether it may be left to stock MPI at all. Beside those sums, its kernels are right for bits and logic,
  // and for the extremes of signed integers.
  [[nodiscard]] bool stock_is_right() const;

  // The size of `spare` for combines of up to `count` elements.
  [[nodiscard]] Bytes spare_bytes(std::size_t count) const {
    return predefined() || direct_ != nullptr ? 0 : user_spare_bytes(count);
  }

  // Calls to a user's operator are added to `meter`.
  void time_into(CombineMeter* meter) { meter_ = meter; }

  // out = left op right. `out` may be either operand. What a user's operator throws goes into `spoilage`.
  void combine(const std::byte* left, const std::byte* right, std::byte* out, std::size_t count,
               std::byte* spare, Spoilage& spoilage) const {
    predefined() ? kernel_(left, right, out, count)
                 : combine_by_user(left, right, out, count, spare, spoilage);
  }

 private:
  // The bytes within a pair type's element that are no part of it. Kernels keep them in packed memory too.
  struct Padding {
    std::uint8_t first = 0;
    std::uint8_t count = 0;
    bool operator==(const Padding&) const = default;
  };

  [[nodiscard]] planner::ElementRange items_in(planner::ElementRange range) const {
    return {range.first / elements_per_item(), range.count / elements_per_item()};
  }
  void copy_fields(const std::byte* from, std::size_t count, std::byte* to) const;
  [[nodiscard]] std::size_t longest_run(std::size_t count) const;
  [[nodiscard]] Bytes user_spare_bytes(std::size_t count) const;
  void combine_by_user(const std::byte* left, const std::byte* right, std::byte* out, std::size_t count,
                       std::byte* spare, Spoilage& spoilage) const;
  void call_user(const void* in, void* inout, std::size_t count, Spoilage& spoilage) const;
  void combine_dense(const std::byte* left, const std::byte* right, std::byte* out, std::size_t count,
                     std::byte* spare, Spoilage& spoilage) const;
  void combine_unpacked(const std::byte* left, const std::byte* right, std::byte* out, std::size_t count,
                        std::byte* spare, Spoilage& spoilage) const;

  Kernel kernel_ = nullptr;
  const DirectOperator* direct_ = nullptr;
  Bytes element_ = 0;
  MPI_Op op_{};
  MPI_Datatype type_{};
  TypeLayout layout_;
  CombineMeter* meter_ = nullptr;
  Padding padding_;
  bool commutative_ = true;
  bool order_free_ = false;
  bool user_on_named_type_ = false;
  bool of_derived_type_ = false;  // only for on_bytes_of()
};

}  // namespace treefold::runtime
