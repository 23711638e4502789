#include "runtime/operators/operator.hpp"

#include <algorithm>
#include <cstring>

#include "runtime/base/clock.hpp"
#include "runtime/base/copy.hpp"

namespace treefold::runtime {
namespace {

constexpr Bytes kLongestUserRun = 4 << 20;
// An operator may write to its first operand. Up to this size, a copy for it costs next to nothing.
constexpr Bytes kLongestCopiedOperand = 4 << 10;

}  // namespace

std::optional<Operator> Operator::of(MPI_Op op, MPI_Datatype type, MPI_Comm comm) {
  Operator result;
  result.op_ = op;
  result.type_ = type;
  if (is_predefined(op)) {
    const KernelChoice choice = find_kernel(op, type);
    if (choice.kernel == nullptr) return {};
    result.kernel_ = choice.kernel;
    result.element_ = choice.element;
    result.order_free_ = choice.order_free;
    if (op == MPI_MAXLOC || op == MPI_MINLOC) {
      int size = 0;
      PMPI_Type_size(type, &size);
      const std::size_t first = size - (choice.trailing_gap > 0 ? 0 : sizeof(int));
      result.padding_ = {static_cast<std::uint8_t>(first), static_cast<std::uint8_t>(choice.element - size)};
    }
    return result;
  }
  const std::optional<TypeLayout> layout = TypeLayout::of(type, comm);
  int commutative = 0;
  if (!layout || PMPI_Op_commutative(op, &commutative) != MPI_SUCCESS) return {};
  result.layout_ = *layout;
  result.element_ = layout->packed_bytes();
  result.commutative_ = commutative != 0;
  result.user_on_named_type_ = is_named(type);
  return result;
}

std::optional<Operator> Operator::on_bytes_of(std::optional<MPI_Datatype> type, MPI_Comm comm) {
  std::optional<Operator> result = of(MPI_BOR, MPI_BYTE, comm);
  if (!type || !result) return result;
  const std::optional<TypeLayout> layout = TypeLayout::in_signature_order(*type, comm);
  if (!layout) return {};
  result->layout_ = *layout;
  result->of_derived_type_ = layout->packed_bytes() == 0 || !is_named(*type);
  return result;
}

bool Operator::stock_is_right() const {
  if (stock_is_trusted()) return true;
  if (op_ == MPI_MAX || op_ == MPI_MIN) {
    const std::array<MPI_Datatype, 6> types{MPI_INT,     MPI_LONG,    MPI_LONG_LONG,
                                            MPI_INT32_T, MPI_INT64_T, MPI_INTEGER};
    return std::ranges::count(types, type_) > 0;
  }
  return op_ == MPI_BAND || op_ == MPI_BOR || op_ == MPI_BXOR || op_ == MPI_LAND || op_ == MPI_LOR;
}

void Operator::copy_fields(const std::byte* from, std::size_t count, std::byte* to) const {
  if (padding_.count == 0) {
    copy_bytes(to, from, count * element_);
    return;
  }
  const Bytes rest = padding_.first + padding_.count;
  for (Bytes at = 0; at < count * element_; at += element_) {
    if (padding_.first == sizeof(double) + sizeof(int)) {  // the common pairs, without a call
      std::memcpy(to + at, from + at, sizeof(double) + sizeof(int));
    } else {
      std::memcpy(to + at, from + at, padding_.first);
      std::memcpy(to + at + rest, from + at + rest, element_ - rest);
    }
  }
}

void Operator::pack(const void* buffer, planner::ElementRange range, std::byte* packed) const {
  if (!layout_.dense()) return layout_.pack(buffer, items_in(range), packed);
  copy_fields(static_cast<const std::byte*>(buffer) + range.first * element_, range.count, packed);
}

void Operator::unpack(const std::byte* packed, planner::ElementRange range, void* buffer) const {
  if (!layout_.dense()) return layout_.unpack(packed, items_in(range), buffer);
  copy_fields(packed, range.count, static_cast<std::byte*>(buffer) + range.first * element_);
}

std::size_t Operator::longest_run(std::size_t count) const {
  return std::min(count, layout_.fitting(kLongestUserRun));
}

Bytes Operator::user_spare_bytes(std::size_t count) const {
  const std::size_t run = longest_run(count);
  return layout_.dense() ? run * element_ : 2 * layout_.room_for(run);
}

void Operator::combine_by_user(const std::byte* left, const std::byte* right, std::byte* out,
                               std::size_t count, std::byte* spare, Spoilage& spoilage) const {
  if (spoilage.spoiled) return;
  const Seconds start = meter_ != nullptr ? quiet_clock_now() : Seconds();
  if (direct_ != nullptr) {
    direct_->combine(left, right, out, count);
  } else {
    const std::size_t most = longest_run(count);
    const auto combine_run = layout_.dense() ? &Operator::combine_dense : &Operator::combine_unpacked;
    for (std::size_t first = 0; first < count && !spoilage.spoiled; first += most) {
      const Bytes offset = first * element_;
      (this->*combine_run)(left + offset, right + offset, out + offset, std::min(most, count - first), spare,
                           spoilage);
    }
  }
  if (meter_ == nullptr) return;
  const QuietFloats quiet;
  *meter_ += {1, static_cast<std::int64_t>(count), count * element_, clock_now() - start};
}

// MPI_Reduce_local calls the operator in its own language, with the caller's datatype handle.
void Operator::call_user(const void* in, void* inout, std::size_t count, Spoilage& spoilage) const {
  int code = MPI_SUCCESS;
  try {
    code = PMPI_Reduce_local(in, inout, static_cast<int>(count), type_, op_);
  } catch (...) {
    spoilage = {true, std::current_exception()};
    if (!spoilage.exception) throw;  // the thread is being cancelled
  }
  check(code);
}

// Operands are never swapped: an operator declared commutative may still break ties by position.
void Operator::combine_dense(const std::byte* left, const std::byte* right, std::byte* out, std::size_t count,
                             std::byte* spare, Spoilage& spoilage) const {
  std::byte* const work = out == left ? spare : out;
  const Bytes bytes = count * element_;
  if (out != left && bytes <= kLongestCopiedOperand) {
    copy_bytes(spare, left, bytes);
    left = spare;
  }
  if (work != right) copy_bytes(work, right, bytes);
  call_user(left, work, count, spoilage);
  if (work != out) copy_bytes(out, work, bytes);
}

void Operator::combine_unpacked(const std::byte* left, const std::byte* right, std::byte* out,
                                std::size_t count, std::byte* spare, Spoilage& spoilage) const {
  void* const in = layout_.origin_in(spare, count);
  void* const inout = layout_.origin_in(spare + layout_.room_for(count), count);
  layout_.unpack(left, {0, count}, in);
  layout_.unpack(right, {0, count}, inout);
  call_user(in, inout, count, spoilage);
  layout_.pack(inout, {0, count}, out);
}

}  // namespace treefold::runtime
