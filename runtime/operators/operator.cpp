#include "runtime/operators/operator.hpp"

#include <algorithm>
#include <cstring>

#include "runtime/base/copy.hpp"
#include "runtime/platform/clock.hpp"

namespace treefold::runtime {
namespace {

constexpr Bytes kLongestUserRun = 4 << 20;
// An operator may write to its first operand. Up to this size, a copy for it costs next to nothing.
constexpr Bytes kLongestCopiedOperand = 4 << 10;

// The index follows the value at its own alignment, and the padding lies before or after it.
std::shared_ptr<const TypeMap> map_of_pair(MPI_Datatype type, const KernelChoice& choice) {
  int size = 0;
  PMPI_Type_size(type, &size);
  const auto bytes = static_cast<Bytes>(size);
  if (bytes == choice.element) return nullptr;
  std::vector<TypeMap::Run> runs{{.length = choice.trailing_gap > 0 ? bytes : bytes - sizeof(int)}};
  if (const Bytes index_at = choice.element - sizeof(int); choice.trailing_gap == 0)
    runs.push_back(
        {.offset = static_cast<std::ptrdiff_t>(index_at), .length = sizeof(int), .packed_at = index_at});
  return std::make_shared<const TypeMap>(std::move(runs), choice.element, choice.element);
}

}  // namespace

std::optional<Operator> Operator::of(MPI_Op op, MPI_Datatype type, MPI_Comm comm) {
  Operator result;
  result.op_ = op;
  result.type_ = type;
  result.comm_ = comm;
  if (is_predefined(op)) {
    const KernelChoice choice = find_kernel(op, type);
    if (choice.kernel == nullptr) return {};
    result.kernel_ = choice.kernel;
    result.element_ = choice.element;
    result.order_free_ = choice.order_free;
    result.lasting_ = true;
    if (op == MPI_MAXLOC || op == MPI_MINLOC) result.pair_map_ = map_of_pair(type, choice);
    result.map_ = result.pair_map_.get();
    result.dense_ = result.map_ == nullptr;
    return result;
  }
  result.layout_ = TypeLayout::of(type, comm);
  int commutative = 0;
  if (!result.layout_ || PMPI_Op_commutative(op, &commutative) != MPI_SUCCESS) return {};
  result.element_ = result.layout_->packed_bytes();
  result.longest_run_ = result.layout_->fitting(kLongestUserRun);
  result.commutative_ = commutative != 0;
  result.dense_ = result.layout_->dense();
  result.map_ = result.dense_ ? nullptr : result.layout_->map();
  return result;
}

// Ranks with different types share only the signature, so the bytes must also lie in its order.
std::optional<Operator> Operator::on_bytes_of(std::optional<MPI_Datatype> type, MPI_Comm comm) {
  std::optional<Operator> result = of(MPI_BOR, MPI_BYTE, comm);
  if (!type || !result) return result;
  const TypeLayout* const layout = (result->layout_ = TypeLayout::of(*type, comm)).get();
  if (layout == nullptr) return {};
  result->elements_per_item_ = layout->packed_bytes();
  result->lasting_ = layout->named();
  result->dense_ = layout->dense() && layout->map() != nullptr && layout->map()->is_one_block();
  result->map_ = result->dense_ ? nullptr : layout->map();
  return result;
}

[[gnu::noinline]] bool Operator::is_current() const {
  int commutative = 0;
  return layout_->is_current() && (predefined() || (PMPI_Op_commutative(op_, &commutative) == MPI_SUCCESS &&
                                                    (commutative != 0) == commutative_));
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

// A kernel may write the padding of any pair but the last, which in the program's buffer may hold something
// else.
[[gnu::noinline]] void Operator::combine_pairs(View left, View right, View out, std::size_t count) const {
  const auto address_of = [](View view) { return view.data + view.first; };
  if (out.map == nullptr || count == 1)
    return kernel_(address_of(left), address_of(right), address_of(out), count);
  alignas(64) std::array<std::byte, 2 << 10> results;
  for (Bytes at = 0, end = count * element_; at < end; at += results.size()) {
    const Bytes bytes = std::min(results.size(), end - at);
    kernel_(address_of(left) + at, address_of(right) + at, results.data(), bytes / element_);
    out.from(at).unpack(results.data(), bytes);
  }
}

std::size_t Operator::longest_run(std::size_t count) const { return std::min(count, longest_run_); }

Bytes Operator::user_spare_bytes(std::size_t count) const {
  const std::size_t run = longest_run(count);
  return dense_ ? run * element_ : 2 * layout_->room_for(run);
}

[[gnu::noinline, gnu::flatten]] void Operator::combine(const Combine& whole, CallFailure& failure) const {
  if (failure.failed) return;
  const auto& [left, right, out, count, spare] = whole;
  if (predefined()) return combine_pairs(left, right, out, count);
  const Seconds start = meter_ != nullptr ? quiet_clock_now() : Seconds();
  if (direct_ != nullptr) {
    direct_->combine(left.data, right.data, out.data, count);
  } else {
    const std::size_t most = longest_run(count);
    for (std::size_t first = 0; first < count && !failure.failed; first += most) {
      const Bytes at = first * element_;
      const Combine run{left.from(at), right.from(at), out.from(at), std::min(most, count - first), spare};
      dense_ ? combine_dense(run, failure) : combine_with_gaps(run, failure);
    }
  }
  if (meter_ == nullptr) return;
  const QuietFloats quiet;
  *meter_ += {1, static_cast<std::int64_t>(count), count * element_, clock_now() - start};
}

// MPI_Reduce_local calls the operator in its own language, with the caller's datatype handle.
void Operator::call_user(const void* in, void* inout, std::size_t count, CallFailure& failure) const {
  int code = MPI_SUCCESS;
  try {
    code = PMPI_Reduce_local(in, inout, static_cast<int>(count), type_, op_);
  } catch (...) {
    failure = {true, std::current_exception()};
    if (!failure.exception) throw;  // the thread is being cancelled
  }
  check(code);
}

// Operands are never swapped: an operator declared commutative may still break ties by position.
void Operator::combine_dense(const Combine& run, CallFailure& failure) const {
  const std::byte* left = run.left.data;
  std::byte* const out = run.out.data;
  std::byte* const work = out == left ? run.spare : out;
  const Bytes bytes = run.count * element_;
  if (out != left && bytes <= kLongestCopiedOperand) {
    copy_bytes(run.spare, left, bytes);
    left = run.spare;
  }
  if (work != run.right.data) copy_bytes(work, run.right.data, bytes);
  call_user(left, work, run.count, failure);
  if (work != out) copy_bytes(out, work, bytes);
}

// The same, where the operator needs its elements with their gaps. It may assign whole structs, so it never
// writes to the program's own buffer.
[[gnu::noinline]] void Operator::combine_with_gaps(const Combine& run, CallFailure& failure) const {
  const auto& [left, right, out, count, spare] = run;
  const Bytes bytes = count * element_;
  const auto spread_out = [&](View from, std::byte* room) {
    std::byte* const to = layout_->origin_in(room, run.count);
    map_ == nullptr       ? layout_->unpack(from.data, {0, run.count}, to, comm_)
    : from.map == nullptr ? map_->unpack(from.data, 0, bytes, to)
                          : map_->copy(from.start(), run.count, to);
    return to;
  };
  const std::byte* const in =
      left.map != nullptr && bytes > kLongestCopiedOperand ? left.start() : spread_out(left, spare);
  std::byte* const inout = spread_out(right, spare + layout_->room_for(count));
  call_user(in, inout, count, failure);
  if (failure.failed) return;
  if (map_ == nullptr) return layout_->pack(inout, {0, count}, out.data, comm_);
  out.map != nullptr ? map_->copy(inout, count, out.start()) : map_->pack(inout, 0, bytes, out.data);
}

}  // namespace treefold::runtime
