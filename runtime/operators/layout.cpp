#include "runtime/operators/layout.hpp"

#include <algorithm>
#include <array>
#include <climits>
#include <cstdlib>

#include "runtime/base/threads.hpp"

namespace treefold::runtime {
namespace {

// Keeps the user's alignment, and leaves room for a struct's padding that the datatype does not mention.
constexpr MPI_Aint kTypeMargin = 64;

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

using SharedLayout = std::shared_ptr<const TypeLayout>;

int layout_key() {
  static const int key = [] {
    const auto release = [](MPI_Datatype, int, void* value, void*) {
      delete static_cast<SharedLayout*>(value);
      return int{MPI_SUCCESS};
    };
    int made = MPI_KEYVAL_INVALID;
    check(PMPI_Type_create_keyval(MPI_TYPE_NULL_COPY_FN, release, &made, nullptr));
    return made;
  }();
  return key;
}

const SharedLayout* kept_layout(MPI_Datatype type) {
  SharedLayout* layout = nullptr;
  int found = 0;
  return PMPI_Type_get_attr(type, layout_key(), &layout, &found) == MPI_SUCCESS && found != 0 ? layout
                                                                                              : nullptr;
}

}  // namespace

TypeLayout::TypeLayout(MPI_Datatype type, Bytes size)
    : type_(type), size_(size), named_(is_named(type)), map_(map_of(type)) {
  MPI_Aint bound = 0;
  MPI_Aint true_bound = 0;
  MPI_Aint true_extent = 0;
  PMPI_Type_get_extent(type, &bound, &extent_);
  PMPI_Type_get_true_extent(type, &true_bound, &true_extent);
  low_ = std::min(bound, true_bound);
  high_ = std::max(bound + extent_, true_bound + true_extent);
  dense_ = true_bound == 0 && std::cmp_equal(true_extent, size) && extent_ == true_extent;
}

std::shared_ptr<const TypeLayout> TypeLayout::of(MPI_Datatype type, MPI_Comm comm) {
  // Packing nothing is the one portable way to ask whether a type is committed.
  std::array<std::byte, 2> nothing{};
  int position = 0;
  if (PMPI_Pack(nothing.data(), 0, type, &nothing[1], 1, &position, comm) != MPI_SUCCESS) return {};
  int size = 0;
  if (PMPI_Type_size(type, &size) != MPI_SUCCESS || size < 0) return {};
  if (is_named(type)) return SharedLayout(new TypeLayout(type, size));
  if (const SharedLayout* const kept = kept_layout(type)) return *kept;
  SharedLayout layout(new TypeLayout(type, size));
  // A second thread must not replace an attribute that the first is reading. It may be in MPI's progress
  // engine, and so does not wait.
  static constinit MpiSpinLock keeping;
  const std::unique_lock lock(keeping, std::try_to_lock);
  if (lock && kept_layout(type) == nullptr)
    check(PMPI_Type_set_attr(type, layout_key(), new SharedLayout(layout)));
  return layout;
}

bool TypeLayout::is_current() const {
  if (named_) return true;
  const SharedLayout* const kept = kept_layout(type_);
  return kept != nullptr && kept->get() == this;
}

MPI_Aint TypeLayout::lowest(std::size_t count) const {
  const MPI_Aint low = low_ + std::min<MPI_Aint>(0, extent_ * static_cast<MPI_Aint>(count - 1));
  return (low & -kTypeMargin) - kTypeMargin;
}

Bytes TypeLayout::room_for(std::size_t count) const {
  const MPI_Aint high = high_ + std::max<MPI_Aint>(0, extent_ * static_cast<MPI_Aint>(count - 1));
  return static_cast<Bytes>((high & -kTypeMargin) + 2 * kTypeMargin - lowest(count));
}

std::byte* TypeLayout::origin_in(std::byte* room, std::size_t count) const {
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

void TypeLayout::pack(const void* from, planner::ElementRange range, std::byte* to, MPI_Comm comm) const {
  in_int_sized_runs(range.count, [&](std::size_t first, int run, int bytes) {
    const Anchored source(displaced(from, extent_ * static_cast<MPI_Aint>(range.first + first)), type_);
    int position = 0;
    check(PMPI_Pack(source.origin(), run, source.type(), to + first * size_, bytes, &position, comm));
  });
}

void TypeLayout::unpack(const std::byte* from, planner::ElementRange range, void* to, MPI_Comm comm) const {
  in_int_sized_runs(range.count, [&](std::size_t first, int run, int bytes) {
    const Anchored target(displaced(to, extent_ * static_cast<MPI_Aint>(range.first + first)), type_);
    int position = 0;
    check(PMPI_Unpack(from + first * size_, bytes, &position, target.origin(), run, target.type(), comm));
  });
}

}  // namespace treefold::runtime
