#include "runtime/operators/type_map.hpp"

namespace treefold::runtime {
namespace {

// Blocks of one length, each side with a stride of its own.
struct Blocks {
  std::ptrdiff_t offset;  // in the buffer
  std::ptrdiff_t stride;
  std::size_t packed_at;
  std::size_t packed_stride;
  std::size_t length;
  std::size_t count;
};

struct Sides {
  std::byte* to;
  std::ptrdiff_t to_stride;
  const std::byte* from;
  std::ptrdiff_t from_stride;
};

// Two moves of a fixed size, which may overlap, cover any length up to twice that.
template <std::size_t kMove, bool kTwice>
void copy_short_blocks(Sides sides, std::size_t length, std::size_t count) {
  const std::size_t rest = length - kMove;
#pragma GCC unroll 4
  for (std::size_t block = 0; block < count; ++block) {
    std::byte* const to = sides.to + static_cast<std::ptrdiff_t>(block) * sides.to_stride;
    const std::byte* const from = sides.from + static_cast<std::ptrdiff_t>(block) * sides.from_stride;
    std::memcpy(to, from, kMove);
    if constexpr (kTwice) std::memcpy(to + rest, from + rest, kMove);
  }
}

template <std::size_t kMove = 32>
[[gnu::always_inline]] inline void copy_by_length(Sides sides, std::size_t length, std::size_t count) {
  if constexpr (kMove > 1) {
    if (length < kMove) return copy_by_length<kMove / 2>(sides, length, count);
    if (length > kMove) return copy_short_blocks<kMove, true>(sides, length, count);
  }
  copy_short_blocks<kMove, false>(sides, length, count);
}

[[gnu::noinline]] void copy_blocks(Sides sides, std::size_t length, std::size_t count) {
  if (length <= 64) return copy_by_length(sides, length, count);
  for (std::ptrdiff_t block = 0; block < static_cast<std::ptrdiff_t>(count); ++block)
    copy_bytes(sides.to + block * sides.to_stride, sides.from + block * sides.from_stride, length);
}

void copy_short(std::byte* to, const std::byte* from, std::size_t length) {
  length >= 8 && length <= 16 ? copy_short_blocks<8, true>({to, 0, from, 0}, length, 1)
                              : copy_bytes(to, from, length);
}

}  // namespace

// Run by run, over as many elements as stay in the first cache.
template <class Copy>
[[gnu::noinline]] void TypeMap::for_blocks_of_elements(std::size_t first, std::size_t count,
                                                       Copy copy) const {
  constexpr std::size_t kElementsAtOnce = 128;
  const std::size_t most = is_one_block() ? count : kElementsAtOnce;
  for (const std::size_t end = first + count; first < end; first += most) {
    const std::size_t elements = std::min(most, end - first);
    for (const Run& run : runs_) {
      const std::ptrdiff_t offset = static_cast<std::ptrdiff_t>(first) * extent_ + run.offset;
      const std::size_t packed_at = first * packed_bytes_ + run.packed_at;
      // The longer loop goes inside.
      const bool across_elements = run.blocks <= elements;
      for (std::size_t i = 0; i < (across_elements ? run.blocks : elements); ++i) {
        const auto step = static_cast<std::ptrdiff_t>(i);
        copy(across_elements ? Blocks{offset + step * run.stride, extent_, packed_at + i * run.length,
                                      packed_bytes_, run.length, elements}
                             : Blocks{offset + step * extent_, run.stride, packed_at + i * packed_bytes_,
                                      run.length, run.length, run.blocks});
      }
    }
  }
}

// The bytes [begin, end) of one element's packed form.
template <class Copy>
void TypeMap::for_blocks_within(std::size_t element, std::size_t begin, std::size_t end, Copy copy) const {
  for (auto run = std::ranges::upper_bound(runs_, begin, {}, &Run::packed_at) - 1;
       run != runs_.end() && run->packed_at < end; ++run) {
    const std::size_t last = std::min(end - run->packed_at, run->blocks * run->length);
    for (std::size_t at = begin - std::min(begin, run->packed_at); at < last;) {
      const std::size_t cut = at % run->length;
      const std::size_t length = std::min(run->length - cut, last - at);
      const std::size_t blocks = length == run->length ? (last - at) / length : 1;
      copy({static_cast<std::ptrdiff_t>(element) * extent_ + run->offset +
                static_cast<std::ptrdiff_t>(at / run->length) * run->stride +
                static_cast<std::ptrdiff_t>(cut),
            run->stride, element * packed_bytes_ + run->packed_at + at, length, length, blocks});
      at += length * blocks;
    }
  }
}

template <class Copy>
[[gnu::noinline]] void TypeMap::for_blocks(std::size_t first, std::size_t bytes, Copy copy) const {
  std::size_t element = first == 0 ? 0 : first / packed_bytes_;
  if (const std::size_t cut = first - element * packed_bytes_; cut > 0) {
    const std::size_t end = std::min(packed_bytes_, cut + bytes);
    for_blocks_within(element++, cut, end, copy);
    bytes -= end - cut;
  }
  const std::size_t whole = bytes / packed_bytes_;
  for_blocks_of_elements(element, whole, copy);
  if (bytes % packed_bytes_ > 0) for_blocks_within(element + whole, 0, bytes % packed_bytes_, copy);
}

// Block by block, for a few whole elements at the start of a buffer. False, with nothing done, for any
// others.
template <class Copy>
bool TypeMap::for_few_blocks(std::size_t first, std::size_t bytes, Copy copy) const {
  constexpr std::size_t kFewBytes = 64;
  if (first > 0 || bytes > kFewBytes || (bytes != packed_bytes_ && bytes % packed_bytes_ > 0)) return false;
  std::ptrdiff_t element = 0;
  for (std::size_t at = 0; at < bytes; at += packed_bytes_, element += extent_) {
    for (const Run& run : runs_) {
      std::ptrdiff_t offset = element + run.offset;
      for (std::size_t block = 0; block < run.blocks; ++block, offset += run.stride)
        copy(offset, at + run.packed_at + block * run.length, run.length);
    }
  }
  return true;
}

[[gnu::noinline, gnu::flatten]] void TypeMap::pack(const std::byte* buffer, std::size_t first,
                                                   std::size_t bytes, std::byte* packed) const {
  if (for_few_blocks(first, bytes, [=](auto offset, auto at, auto length) {
        copy_short(packed + at, displaced(buffer, offset), length);
      }))
    return;
  for_blocks(first, bytes, [=](const Blocks& blocks) {
    copy_blocks({packed + (blocks.packed_at - first), static_cast<std::ptrdiff_t>(blocks.packed_stride),
                 displaced(buffer, blocks.offset), blocks.stride},
                blocks.length, blocks.count);
  });
}

[[gnu::noinline, gnu::flatten]] void TypeMap::unpack(const std::byte* packed, std::size_t first,
                                                     std::size_t bytes, std::byte* buffer) const {
  if (for_few_blocks(first, bytes, [=](auto offset, auto at, auto length) {
        copy_short(displaced(buffer, offset), packed + at, length);
      }))
    return;
  for_blocks(first, bytes, [=](const Blocks& blocks) {
    copy_blocks({displaced(buffer, blocks.offset), blocks.stride, packed + (blocks.packed_at - first),
                 static_cast<std::ptrdiff_t>(blocks.packed_stride)},
                blocks.length, blocks.count);
  });
}

[[gnu::noinline, gnu::flatten]] void TypeMap::copy(const std::byte* from, std::size_t count,
                                                   std::byte* to) const {
  if (for_few_blocks(0, count * packed_bytes_, [=](auto offset, auto, auto length) {
        copy_short(displaced(to, offset), displaced(from, offset), length);
      }))
    return;
  for_blocks_of_elements(0, count, [=](const Blocks& blocks) {
    copy_blocks({displaced(to, blocks.offset), blocks.stride, displaced(from, blocks.offset), blocks.stride},
                blocks.length, blocks.count);
  });
}

}  // namespace treefold::runtime
