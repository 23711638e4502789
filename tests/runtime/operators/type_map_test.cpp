#include <gtest/gtest.h>

#include <random>

#include "runtime/operators/layout.hpp"

namespace treefold::runtime {
namespace {

using Memory = std::vector<std::byte>;

// Draws nested types whose blocks do not overlap, and frees them at its end.
class TypeDrawer {
 public:
  explicit TypeDrawer(unsigned seed) : random_(seed) {}
  TypeDrawer(const TypeDrawer&) = delete;
  TypeDrawer& operator=(const TypeDrawer&) = delete;
  ~TypeDrawer() {
    for (MPI_Datatype& type : made_) MPI_Type_free(&type);
  }

  MPI_Datatype draw(int depth) {
    const std::array<MPI_Datatype, 5> basic{MPI_CHAR, MPI_SHORT, MPI_INT, MPI_DOUBLE, MPI_C_DOUBLE_COMPLEX};
    if (depth == 0) return basic.at(random_() % basic.size());
    std::array inner{draw(depth - 1), draw(below(depth))};
    const MPI_Aint unit = std::max(extent_of(inner[0]), extent_of(inner[1]));
    const std::array lengths{1 + below(3), 1 + below(3)};
    const std::array places = below(2) == 0 ? std::array{0, 3 + below(2)} : std::array{3 + below(2), 0};
    const std::array offsets{places[0] * unit, places[1] * unit};
    MPI_Datatype type = MPI_DATATYPE_NULL;
    switch (below(10)) {
      case 0: MPI_Type_contiguous(1 + below(4), inner[0], &type); break;
      case 1: MPI_Type_vector(1 + below(9), lengths[0], 3 + below(2), inner[0], &type); break;
      case 2: MPI_Type_create_hvector(1 + below(4), lengths[0], 3 * unit + 16, inner[0], &type); break;
      case 3: MPI_Type_indexed(2, lengths.data(), places.data(), inner[0], &type); break;
      case 4: MPI_Type_create_hindexed(2, lengths.data(), offsets.data(), inner[0], &type); break;
      case 5: MPI_Type_create_indexed_block(2, lengths[0], places.data(), inner[0], &type); break;
      case 6: MPI_Type_create_hindexed_block(2, lengths[0], offsets.data(), inner[0], &type); break;
      case 7:  // a member that was resized would alone set the bounds
        MPI_Type_create_struct(2, lengths.data(), offsets.data(), inner.data(), &made_.emplace_back());
        MPI_Type_create_resized(made_.back(), 0, 7 * unit, &type);
        break;
      case 8: MPI_Type_create_resized(inner[0], 0, unit + 16, &type); break;
      default: MPI_Type_dup(inner[0], &type);
    }
    MPI_Type_commit(&type);
    return made_.emplace_back(type);
  }

  int below(std::size_t bound) { return static_cast<int>(random_() % bound); }
  Memory noise(std::size_t bytes) {
    Memory drawn(bytes);
    for (std::byte& value : drawn) value = static_cast<std::byte>(random_());
    return drawn;
  }
  static MPI_Aint extent_of(MPI_Datatype type) {
    MPI_Aint bound = 0;
    MPI_Aint extent = 0;
    MPI_Type_get_extent(type, &bound, &extent);
    return extent;
  }

 private:
  std::mt19937 random_;
  std::vector<MPI_Datatype> made_;
};

// MPI's own packing is the oracle. The map works in parts that cut elements and blocks anywhere.
TEST(TypeMap, MovesWhatMpiPacks) {
  for (unsigned seed = 0; seed < 400; ++seed) {
    TypeDrawer drawer(seed);
    MPI_Datatype type = drawer.draw(1 + static_cast<int>(seed % 3));
    const auto layout = TypeLayout::of(type, MPI_COMM_SELF);
    ASSERT_NE(layout->map(), nullptr) << seed;
    const int count = 1 + drawer.below(seed % 3 == 0 ? 300 : 4);
    const Memory buffer = drawer.noise((count + 1) * TypeDrawer::extent_of(type));
    const Memory gaps = drawer.noise(buffer.size());
    Memory packed(count * layout->packed_bytes());
    Memory unpacked = gaps;
    std::array<int, 2> positions{};
    const auto bytes = static_cast<int>(packed.size());
    MPI_Pack(buffer.data(), count, type, packed.data(), bytes, positions.data(), MPI_COMM_SELF);
    MPI_Unpack(packed.data(), bytes, &positions[1], unpacked.data(), count, type, MPI_COMM_SELF);

    Memory our_packed(packed.size());
    Memory our_unpacked = gaps;
    for (std::size_t first = 0, part = 0; first < packed.size(); first += part) {
      part = 1 + drawer.below(packed.size() - first);
      layout->map()->pack(buffer.data(), first, part, &our_packed[first]);
      layout->map()->unpack(&packed[first], first, part, our_unpacked.data());
    }
    Memory copied = gaps;
    layout->map()->copy(buffer.data(), count, copied.data());
    EXPECT_TRUE(our_packed == packed && our_unpacked == unpacked && copied == unpacked) << seed;
  }
}

TEST(TypeLayout, KnowsWhenItsHandleNamesAnotherType) {
  MPI_Datatype type = MPI_DATATYPE_NULL;
  MPI_Type_vector(2, 1, 2, MPI_INT, &type);
  MPI_Type_commit(&type);
  MPI_Datatype former = type;
  const auto layout = TypeLayout::of(type, MPI_COMM_SELF);
  EXPECT_TRUE(layout->is_current());
  EXPECT_EQ(TypeLayout::of(type, MPI_COMM_SELF), layout);
  MPI_Type_free(&type);
  EXPECT_EQ(layout.use_count(), 1);
  MPI_Type_vector(2, 1, 3, MPI_INT, &type);
  MPI_Type_commit(&type);
  EXPECT_NE(TypeLayout::of(type, MPI_COMM_SELF), layout);
  EXPECT_TRUE(type != former || !layout->is_current());
  MPI_Type_free(&type);
}

}  // namespace
}  // namespace treefold::runtime
