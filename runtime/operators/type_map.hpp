#pragma once

#include <cstddef>
#include <vector>

#include "runtime/base/copy.hpp"

namespace treefold::runtime {

// A datatype's displacements may lead far outside any one object, so this is not pointer arithmetic.
inline std::byte* displaced(const void* origin, std::ptrdiff_t bytes) {
  return reinterpret_cast<std::byte*>(reinterpret_cast<std::uintptr_t>(origin) +
                                      static_cast<std::uintptr_t>(bytes));
}

// Where the bytes of a datatype's elements lie in a program's buffer, and where in their packed form. It
// copies between the two without MPI, and writes no gap.
class TypeMap {
 public:
  // Blocks of one length, a stride apart in the buffer and end to end when packed.
  struct Run {
    std::ptrdiff_t offset = 0;
    std::size_t length = 0;
    std::size_t blocks = 1;
    std::ptrdiff_t stride = 0;
    std::size_t packed_at = 0;
  };

  // The runs are in their packed order. Only a pair type leaves padding between them there.
  TypeMap(std::vector<Run> runs, std::ptrdiff_t extent, std::size_t packed_bytes)
      : runs_(std::move(runs)), extent_(extent), packed_bytes_(packed_bytes) {}

  // Of the element that starts so far into the packed form.
  [[nodiscard]] std::byte* element_at(std::byte* buffer, std::size_t first) const {
    return first == 0 ? buffer
                      : displaced(buffer, static_cast<std::ptrdiff_t>(first / packed_bytes_) * extent_);
  }
  // Whether all of an element is one block.
  [[nodiscard]] bool is_one_block() const { return runs_.size() == 1 && runs_[0].blocks == 1; }
  [[nodiscard]] std::ptrdiff_t first_byte() const { return runs_.front().offset; }

  // `first` and `bytes` count in the packed form, and may cut an element.
  void pack(const std::byte* buffer, std::size_t first, std::size_t bytes, std::byte* packed) const;
  void unpack(const std::byte* packed, std::size_t first, std::size_t bytes, std::byte* buffer) const;
  // Whole elements, from one buffer with gaps to another.
  void copy(const std::byte* from, std::size_t count, std::byte* to) const;

 private:
  template <class Copy>
  bool for_few_blocks(std::size_t first, std::size_t bytes, Copy copy) const;
  template <class Copy>
  void for_blocks(std::size_t first, std::size_t bytes, Copy copy) const;
  template <class Copy>
  void for_blocks_of_elements(std::size_t first, std::size_t count, Copy copy) const;
  template <class Copy>
  void for_blocks_within(std::size_t element, std::size_t begin, std::size_t end, Copy copy) const;

  std::vector<Run> runs_;
  std::ptrdiff_t extent_;
  std::size_t packed_bytes_;
};

// Some packed bytes, or the same as they lie in a program's buffer with gaps.
struct View {
  [[nodiscard]] View from(std::size_t offset) const {
    return map == nullptr ? View{data + offset} : View{data, map, first + offset};
  }
  void pack(std::size_t bytes, std::byte* to) const {
    map == nullptr ? copy_bytes(to, data, bytes) : map->pack(data, first, bytes, to);
  }
  void unpack(const std::byte* packed, std::size_t bytes) const {
    map == nullptr ? copy_bytes(data, packed, bytes) : map->unpack(packed, first, bytes, data);
  }
  // Where it starts, if that is with an element.
  [[nodiscard]] std::byte* start() const { return map == nullptr ? data : map->element_at(data, first); }

  std::byte* data = nullptr;     // with a map, the whole buffer
  const TypeMap* map = nullptr;  // null: it is packed
  std::size_t first = 0;         // with a map, in the packed form
};

}  // namespace treefold::runtime
