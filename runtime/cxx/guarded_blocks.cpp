#include "runtime/cxx/guarded_blocks.hpp"

#include <algorithm>
#include <bit>

namespace treefold::runtime {

// A power of two, so that few datatypes are ever needed.
std::size_t GuardedBlocks::elements_per_block(Bytes element, std::size_t count) {
  constexpr Bytes kBlockBytes = 512;
  return std::min(std::bit_ceil(count), std::bit_floor(std::max<std::size_t>(1, kBlockBytes / element)));
}

GuardedBlocks::GuardedBlocks(detail::Combiner& inner, const detail::Buffers& buffers, Rank rank)
    : Combiner(sizeof(Header) + elements_per_block(inner.element, buffers.count) * inner.element,
               inner.commutative, false),
      inner_(inner),
      buffers_(buffers),
      rank_(rank),
      per_block_(elements_per_block(inner.element, buffers.count)),
      blocks_((buffers.count + per_block_ - 1) / per_block_) {
  if (blocks_ * element > small_.size()) large_.resize(blocks_ * element);
}

GuardedBlocks::Header GuardedBlocks::header_of(const std::byte* block) {
  Header header{};
  std::memcpy(&header, block, sizeof header);
  return header;
}

void GuardedBlocks::fill() {
  failure_ = {};
  for (std::size_t first = 0, at = 0; first < buffers_.count; first += per_block_, at += element) {
    const Header header{-1, static_cast<std::uint32_t>(std::min(per_block_, buffers_.count - first))};
    std::memcpy(data() + at, &header, sizeof header);
    std::memcpy(data() + at + sizeof header,
                static_cast<const std::byte*>(buffers_.in) + first * inner_.element,
                header.count * inner_.element);
  }
}

void GuardedBlocks::combine(const std::byte* left, const std::byte* right, std::byte* out,
                            std::size_t count) {
  for (std::size_t at = 0; at < count * element; at += element) {
    Header header = header_of(right + at);
    const Rank thrower = std::max(header.thrower, header_of(left + at).thrower);
    if (thrower >= 0) failure_.note({thrower, {}});
    const std::size_t body = at + sizeof header;
    failure_.attempt(rank_, [&] { inner_.combine(left + body, right + body, out + body, header.count); });
    if (failure_.any()) header.thrower = failure_.get().rank;
    std::memcpy(out + at, &header, sizeof header);
  }
}

void GuardedBlocks::deliver(bool has_result) {
  for (std::size_t at = 0; at < blocks_ * element; at += element) {
    if (const Rank thrower = header_of(data() + at).thrower; thrower >= 0) failure_.note({thrower, {}});
  }
  failure_.rethrow();
  if (!has_result) return;
  for (std::size_t first = 0, at = 0; first < buffers_.count; first += per_block_, at += element) {
    std::memcpy(static_cast<std::byte*>(buffers_.out) + first * inner_.element, data() + at + sizeof(Header),
                header_of(data() + at).count * inner_.element);
  }
}

}  // namespace treefold::runtime
