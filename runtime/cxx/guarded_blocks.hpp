#pragma once

#include "runtime/cxx/failures.hpp"
#include "treefold/detail/engine.hpp"

namespace treefold::runtime {

// A copy of a vector in blocks that each have room to say that the operator threw, so that the news reaches
// every rank that waits for the block, with no further message.
class GuardedBlocks final : public detail::Combiner {
 public:
  GuardedBlocks(detail::Combiner& inner, const detail::Buffers& buffers, Rank rank);

  // The blocks, to be reduced in place.
  [[nodiscard]] detail::Buffers blocks() { return {data(), data(), blocks_, blocks_}; }

  void fill();
  // Throws if the operator did. Otherwise copies the result out, if this rank has one.
  void deliver(bool has_result);

  void combine(const std::byte* left, const std::byte* right, std::byte* out, std::size_t count) override;

 private:
  struct Header {
    Rank thrower;  // or -1
    std::uint32_t count;
  };

  static std::size_t elements_per_block(Bytes element, std::size_t count);
  static Header header_of(const std::byte* block);
  std::byte* data() { return large_.empty() ? small_.data() : large_.data(); }

  detail::Combiner& inner_;
  detail::Buffers buffers_;
  Rank rank_;
  std::size_t per_block_;
  std::size_t blocks_;
  FirstFailure failure_;
  std::array<std::byte, 256> small_;
  std::vector<std::byte> large_;
};

}  // namespace treefold::runtime
