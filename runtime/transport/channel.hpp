#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

#include "runtime/base/spoilage.hpp"
#include "runtime/transport/cell_writer.hpp"

namespace treefold::runtime {

// One direction between two ranks of a host, in the receiver's shared memory. All zeros is an empty ring.
// Each 128 bytes (a line and its prefetched twin) have one writer.
struct Ring {
  static constexpr std::uint32_t kDepth = 4;
  static constexpr std::size_t kInlineBytes = 56;

  // A small piece shares its cache line with its sequence number, so it costs one line transfer.
  struct alignas(128) Slot {
    std::array<std::byte, kInlineBytes> payload;
    std::uint32_t news;  // twice how far the sender has read the opposite ring, and 1 if the piece is spoiled
    std::atomic<std::uint32_t> sequence;
  };

  std::array<Slot, kDepth> slots;
  alignas(128) std::atomic<std::uint32_t> taken;  // read by the sender only when the ring seems full
};
static_assert(std::atomic<std::uint32_t>::is_always_lock_free);

// A ring with its cells, which carry the pieces that do not fit a slot. Each cell starts a cache line.
struct RingView {
  Ring* ring = nullptr;
  std::byte* cells = nullptr;
};

// One rank's end of a pair of rings: a queue of pieces each way. Both ends know the size of every piece.
class Channel {
 public:
  Channel(RingView outgoing, RingView incoming, std::size_t cell_bytes, Spoilage& spoilage)
      : outgoing_(outgoing), incoming_(incoming), cell_bytes_(cell_bytes), spoilage_(&spoilage) {}

  [[nodiscard]] bool spoiled() const { return spoilage_->spoiled; }
  [[nodiscard]] std::size_t cell_bytes() const { return cell_bytes_; }

  bool try_put(const std::byte* data, std::size_t bytes) {
    if (put_ - acknowledged_ == Ring::kDepth) {
      acknowledged_ = outgoing_.ring->taken.load(std::memory_order_acquire);
      if (put_ - acknowledged_ == Ring::kDepth) return false;
    }
    Ring::Slot& slot = outgoing_.ring->slots[put_ % Ring::kDepth];
    // The receiver polls this line, so nothing is loaded between the stores to it.
    const std::uint32_t news = 2 * taken_ + (spoilage_->spoiled ? 1 : 0);
    writer_.write(place(outgoing_, put_, bytes), data, bytes);
    slot.news = news;
    slot.sequence.store(++put_, std::memory_order_release);
    return true;
  }

  // The next piece, valid until take(), or null if it has not arrived.
  [[nodiscard]] const std::byte* peek(std::size_t bytes) const {
    const Ring::Slot& slot = incoming_.ring->slots[taken_ % Ring::kDepth];
    const std::byte* const piece = place(incoming_, taken_, bytes);
    // A few lines then travel beside the sequence number and not after it. More would hinder their writer.
    if (bytes > Ring::kInlineBytes && bytes <= 2 * kPolledBytes) {
      for (std::size_t at = 0; at < std::min(bytes, kPolledBytes); at += 64) __builtin_prefetch(piece + at);
    }
    if (slot.sequence.load(std::memory_order_acquire) != taken_ + 1) return nullptr;
    if (slot.news % 2 != 0) [[unlikely]] {
      spoilage_->spoiled = true;
    }
    return piece;
  }

  void take() {
    const std::uint32_t gain = (incoming_.ring->slots[taken_ % Ring::kDepth].news - 2 * acknowledged_) / 2;
    if (gain <= Ring::kDepth) acknowledged_ += gain;
    incoming_.ring->taken.store(++taken_, std::memory_order_release);
  }

 private:
  static constexpr std::size_t kPolledBytes = 256;

  [[nodiscard]] std::byte* place(RingView view, std::uint32_t piece, std::size_t bytes) const {
    const std::uint32_t index = piece % Ring::kDepth;
    return bytes <= Ring::kInlineBytes ? view.ring->slots[index].payload.data()
                                       : view.cells + index * cell_bytes_;
  }

  RingView outgoing_;
  RingView incoming_;
  std::size_t cell_bytes_;
  Spoilage* spoilage_;
  std::uint32_t put_ = 0;
  std::uint32_t acknowledged_ = 0;  // of the pieces put
  std::uint32_t taken_ = 0;
  CellWriter writer_;
};

}  // namespace treefold::runtime
