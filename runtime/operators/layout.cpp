#include "runtime/operators/layout.hpp"

#include <algorithm>
#include <array>
#include <climits>
#include <cstdlib>

namespace treefold::runtime {
namespace {

// Keeps the user's alignment, and leaves room for a struct's padding that the datatype does not mention.
constexpr MPI_Aint kTypeMargin = 64;

// A datatype's displacements may lead far outside any one object, so this is not pointer arithmetic.
void* displaced(const void* origin, MPI_Aint bytes) {
  return reinterpret_cast<void*>(reinterpret_cast<std::uintptr_t>(origin) +
                                 static_cast<std::uintptr_t>(bytes));
}

// MPICH refuses to pack from MPI_BOTTOM, so such a type is wrapped in one that starts from a real address.
class Anchored {
 public:
  Anchored(const void* origin, MPI_Datatype type) : origin_(const_cast<void*>(origin)), type_(type) {
    if (origin != nullptr) return;
    origin_ = this;
    const int one = 1;
    const MPI_Aint back = -reinterpret_cast<MPI_Aint>(origin_);
    check(PMPI_Type_create_hindexed(1, &one, &back, type, &type_));
    check(PMPI_Type_commit(&type_));
  }
  Anchored(const Anchored&) = delete;
  Anchored& operator=(const Anchored&) = delete;
  ~Anchored() {
    if (origin_ == this) PMPI_Type_free(&type_);
  }

  [[nodiscard]] void* origin() const { return origin_; }
  [[nodiscard]] MPI_Datatype type() const { return type_; }

 private:
  void* origin_;
  MPI_Datatype type_;
};

struct Envelope {
  int integers = 0;
  int addresses = 0;
  int types = 0;
  int combiner = MPI_UNDEFINED;
};

// MPI_Type_get_envelope raises an error for a type that was made with large counts.
Envelope envelope_of(MPI_Datatype type) {
  using Large = int(MPI_Datatype, MPI_Count*, MPI_Count*, MPI_Count*, MPI_Count*, int*);
  static Large* const large = optional_symbol<Large>("PMPI_Type_get_envelope_c");
  Envelope envelope;
  std::array<MPI_Count, 4> counts{};
  if (large != nullptr) large(type, counts.data(), &counts[1], &counts[2], &counts[3], &envelope.combiner);
  if (counts[2] > 0) return {};
  PMPI_Type_get_envelope(type, &envelope.integers, &envelope.addresses, &envelope.types, &envelope.combiner);
  return envelope;
}

// Whether it only repeats one of MPI's own types, in ascending order.
bool is_plain_run(MPI_Datatype type) {
  const auto [integers, addresses, types, combiner] = envelope_of(type);
  if (combiner == MPI_COMBINER_NAMED) return true;
  if (combiner != MPI_COMBINER_CONTIGUOUS && combiner != MPI_COMBINER_DUP) return false;
  int count = 0;
  MPI_Aint unused = 0;
  MPI_Datatype inner = MPI_DATATYPE_NULL;
  check(PMPI_Type_get_contents(type, integers, addresses, types, &count, &unused, &inner));
  const int inner_combiner = envelope_of(inner).combiner;
  const bool plain = is_plain_run(inner);
  const bool is_lasting = inner_combiner == MPI_COMBINER_NAMED || inner_combiner == MPI_COMBINER_F90_REAL ||
                          inner_combiner == MPI_COMBINER_F90_COMPLEX ||
                          inner_combiner == MPI_COMBINER_F90_INTEGER;
  if (!is_lasting) PMPI_Type_free(&inner);
  return plain;
}

}  // namespace

bool is_named(MPI_Datatype type) { return envelope_of(type).combiner == MPI_COMBINER_NAMED; }

std::optional<TypeLayout> TypeLayout::in_signature_order(MPI_Datatype type, MPI_Comm comm) {
  std::optional<TypeLayout> layout = of(type, comm);
  if (layout) layout->dense_ = layout->dense_ && is_plain_run(type);
  return layout;
}

std::optional<TypeLayout> TypeLayout::of(MPI_Datatype type, MPI_Comm comm) {
  // Packing nothing is the one portable way to ask whether a type is committed.
  std::array<std::byte, 2> nothing{};
  int position = 0;
  if (PMPI_Pack(nothing.data(), 0, type, &nothing[1], 1, &position, comm) != MPI_SUCCESS) return {};
  int size = 0;
  if (PMPI_Type_size(type, &size) != MPI_SUCCESS || size < 0) return {};

  TypeLayout layout;
  MPI_Aint bound = 0;
  MPI_Aint true_bound = 0;
  MPI_Aint true_extent = 0;
  PMPI_Type_get_extent(type, &bound, &layout.extent_);
  PMPI_Type_get_true_extent(type, &true_bound, &true_extent);
  layout.type_ = type;
  layout.comm_ = comm;
  layout.size_ = static_cast<Bytes>(size);
  layout.low_ = std::min(bound, true_bound);
  layout.high_ = std::max(bound + layout.extent_, true_bound + true_extent);
  layout.dense_ = true_bound == 0 && true_extent == size && layout.extent_ == size;
  return layout;
}

MPI_Aint TypeLayout::lowest(std::size_t count) const {
  const MPI_Aint low = low_ + std::min<MPI_Aint>(0, extent_ * static_cast<MPI_Aint>(count - 1));
  return (low & -kTypeMargin) - kTypeMargin;
}

Bytes TypeLayout::room_for(std::size_t count) const {
  const MPI_Aint high = high_ + std::max<MPI_Aint>(0, extent_ * static_cast<MPI_Aint>(count - 1));
  return static_cast<Bytes>((high & -kTypeMargin) + 2 * kTypeMargin - lowest(count));
}

void* TypeLayout::origin_in(std::byte* room, std::size_t count) const {
  return displaced(room, -lowest(count));
}

std::size_t TypeLayout::fitting(Bytes bytes) const {
  return std::max<std::size_t>(1, bytes / std::max<Bytes>({1, size_, static_cast<Bytes>(std::abs(extent_))}));
}

template <class Function>
void TypeLayout::in_int_sized_runs(std::size_t count, Function function) const {
  const std::size_t most = count * size_ <= INT_MAX ? count : INT_MAX / size_;
  for (std::size_t first = 0; first < count; first += most) {
    const std::size_t run = std::min(most, count - first);
    function(first, static_cast<int>(run), static_cast<int>(run * size_));
  }
}

void TypeLayout::pack(const void* from, planner::ElementRange range, std::byte* to) const {
  in_int_sized_runs(range.count, [&](std::size_t first, int run, int bytes) {
    const Anchored source(displaced(from, extent_ * static_cast<MPI_Aint>(range.first + first)), type_);
    int position = 0;
    check(PMPI_Pack(source.origin(), run, source.type(), to + first * size_, bytes, &position, comm_));
  });
}

void TypeLayout::unpack(const std::byte* from, planner::ElementRange range, void* to) const {
  in_int_sized_runs(range.count, [&](std::size_t first, int run, int bytes) {
    const Anchored target(displaced(to, extent_ * static_cast<MPI_Aint>(range.first + first)), type_);
    int position = 0;
    check(PMPI_Unpack(from + first * size_, bytes, &position, target.origin(), run, target.type(), comm_));
  });
}

}  // namespace treefold::runtime
