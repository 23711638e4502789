#pragma once

#include "planner/plan/segmentation.hpp"
#include "runtime/operators/call_failure.hpp"
#include "runtime/operators/combine_meter.hpp"
#include "runtime/operators/kernels.hpp"
#include "runtime/operators/layout.hpp"
#include "runtime/operators/registry.hpp"

namespace treefold::runtime {

// An operator and a datatype, as a way to combine elements.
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
    lasting_ = lasting_ || direct_ != nullptr;
  }

  [[nodiscard]] MPI_Op handle() const { return op_; }
  [[nodiscard]] bool predefined() const { return kernel_ != nullptr; }
  [[nodiscard]] bool opaque() const { return op_ == MPI_OP_NULL; }
  // Whether its handles cannot be freed and reused.
  [[nodiscard]] bool lasting() const { return lasting_; }
  // For one that is not lasting: whether its handles still name the same type, and an operator that is
  // planned alike.
  [[nodiscard]] bool is_current() const;
  [[nodiscard]] bool commutative() const { return commutative_; }
  // Whether every order of combines gives the same bits. No user's operator is trusted to.
  [[nodiscard]] bool order_free() const { return order_free_; }
  [[nodiscard]] Bytes element() const { return element_; }
  // How many of those one element of the program's datatype makes.
  [[nodiscard]] std::size_t elements_per_item() const { return elements_per_item_; }

  // Whether a program's buffer has no gaps, so that it is packed as it is.
  [[nodiscard]] bool dense() const { return dense_; }
  // Whether it is one of MPI's pair types with padding, which the packed form keeps.
  [[nodiscard]] bool padded() const { return pair_map_ != nullptr; }
  // Null if it is dense, or only MPI can pack it.
  [[nodiscard]] const TypeMap* map() const { return map_; }
  // An address within the data of a program's buffer, whose type may start far from it.
  [[nodiscard]] const void* first_byte_in(const void* buffer) const {
    return displaced(buffer, map_ != nullptr ? map_->first_byte() : 0);
  }
  // Between some elements of a program's buffer of a derived type and packed memory.
  void pack_by_mpi(const void* buffer, planner::ElementRange range, std::byte* packed) const {
    layout_->pack(buffer, {range.first / elements_per_item_, range.count / elements_per_item_}, packed,
                  comm_);
  }
  void unpack_by_mpi(const std::byte* packed, planner::ElementRange range, void* buffer) const {
    layout_->unpack(packed, {range.first / elements_per_item_, range.count / elements_per_item_}, buffer,
                    comm_);
  }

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
  // For an operator whose every call is expensive. Others fold a long message piece by piece, as it comes.
  void ask_for_whole_messages() { wants_whole_messages_ = true; }
  [[nodiscard]] bool wants_whole_messages() const { return wants_whole_messages_; }
  // Calls to a user's operator are added to `meter`.
  void time_into(CombineMeter* meter) { meter_ = meter; }

  // out = left op right. `out` may be either operand.
  struct Combine {
    View left;
    View right;
    View out;
    std::size_t count;
    std::byte* spare;
  };
  // What a user's operator throws goes into `failure`.
  void combine(const Combine& whole, CallFailure& failure) const;
  // The same if a kernel alone can do it. False otherwise.
  [[nodiscard]] bool combine_packed(View left, View right, View out, std::size_t count) const {
    if (!predefined() || left.map != nullptr || right.map != nullptr || out.map != nullptr) return false;
    kernel_(left.data, right.data, out.data, count);
    return true;
  }

 private:
  [[nodiscard]] std::size_t longest_run(std::size_t count) const;
  [[nodiscard]] Bytes user_spare_bytes(std::size_t count) const;
  void combine_pairs(View left, View right, View out, std::size_t count) const;
  void call_user(const void* in, void* inout, std::size_t count, CallFailure& failure) const;
  void combine_dense(const Combine& run, CallFailure& failure) const;
  void combine_with_gaps(const Combine& run, CallFailure& failure) const;

  Kernel kernel_ = nullptr;
  Bytes element_ = 0;
  std::size_t elements_per_item_ = 1;
  const TypeMap* map_ = nullptr;  // one of the two below holds it
  bool lasting_ = false;
  bool wants_whole_messages_ = false;
  bool dense_ = true;
  bool commutative_ = true;
  bool order_free_ = false;
  std::size_t longest_run_ = 0;  // of elements for one call to a user's operator
  const DirectOperator* direct_ = nullptr;
  MPI_Op op_{};
  MPI_Datatype type_{};
  MPI_Comm comm_{};
  CombineMeter* meter_ = nullptr;
  std::shared_ptr<const TypeLayout> layout_;  // of a user's operator or a broadcast
  std::shared_ptr<const TypeMap> pair_map_;
};

}  // namespace treefold::runtime
