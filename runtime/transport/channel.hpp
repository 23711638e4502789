#pragma once

#include <array>
#include <atomic>
#include <bit>
#include <cstdint>
#include <list>
#include <vector>

#include "runtime/base/threads.hpp"
#include "runtime/transport/cell_writer.hpp"
#include "runtime/transport/mismatch.hpp"
#include "runtime/transport/spares.hpp"

namespace treefold::runtime {

// Tells the receiver which of its communicators a piece is for.
enum class PieceTag : std::uint16_t {};

// One direction between two ranks of a host, in the receiver's shared memory. All zeros is an empty ring, and
// every cache line but the spare cell's has one writer.
class Ring {
 public:
  static constexpr std::uint32_t kDepth = 4;
  static constexpr std::size_t kInlineBytes = 56;

  // Where a longer piece lies.
  enum Form : std::uint8_t { kInCell = kInlineBytes + 1, kInPool, kOnDetour, kInSpare, kInOppositeSpare };
  struct Extent {
    std::uint32_t bytes;
    std::uint32_t offset;  // in the sender's pool
  };

  // One store publishes it all.
  struct alignas(8) Header {
    std::uint32_t news;  // twice how far the sender has read the opposite ring, and 1 if the piece is spoiled
    PieceTag tag;
    std::uint16_t form : 6;      // or the length of the payload
    std::uint16_t sequence : 3;  // which need only differ from that of the lap before
    std::uint16_t call : 7;      // CallStamp::id
  };
  // A small piece shares its cache line with its header, so it costs one line transfer. The payload ends with
  // CallStamp::bytes, unless the piece itself needs that room.
  static constexpr std::size_t kStampAt = kInlineBytes - sizeof(std::uint64_t);
  static constexpr bool has_room_for_stamp(std::size_t bytes) {
    return bytes <= kStampAt || bytes > kInlineBytes;
  }
  struct alignas(64) Slot {
    union {
      std::array<std::byte, kInlineBytes> payload;
      Extent extent;
    };
    std::atomic<std::uint64_t> header;
  };
  struct alignas(64) Receipt {
    std::atomic<std::uint32_t> taken;  // read by the sender only when it is short of room
    std::atomic<bool> backlogged;
  };
  static_assert(sizeof(Slot) == 64 && std::atomic<std::uint64_t>::is_always_lock_free);

  // Each slot has a cell of its own for longer pieces, unless `cell_bytes` is 0. Lines come in prefetched
  // pairs, which are kept apart where there is room for cells.
  static constexpr std::size_t head_bytes(std::size_t cell_bytes) { return cell_bytes == 0 ? 64 : 128; }
  static constexpr std::size_t bytes_for(std::size_t cell_bytes) {
    return (kDepth + 1) * head_bytes(cell_bytes) + cells(cell_bytes) * cell_bytes;
  }
  // Longer pieces may go in a spare cell, so rings that take such have one.
  static constexpr std::size_t kLongestInOwnCell = 512;
  static constexpr std::size_t cells(std::size_t cell_bytes) {
    return kDepth + (cell_bytes > kLongestInOwnCell ? 1 : 0);
  }

  Ring(std::byte* memory, std::size_t cell_bytes)
      : slots_(memory + cells(cell_bytes) * cell_bytes),
        cells_(memory),
        stride_(head_bytes(cell_bytes)),
        cell_bytes_(cell_bytes) {}

  [[nodiscard]] std::size_t cell_bytes() const { return cell_bytes_; }
  [[nodiscard]] Slot& slot(std::uint32_t piece) const {
    return *reinterpret_cast<Slot*>(slots_ + piece % kDepth * stride_);
  }
  [[nodiscard]] std::byte* cell(std::uint32_t piece) const { return cells_ + piece % kDepth * cell_bytes_; }
  [[nodiscard]] std::byte* spare() const { return cells_ + kDepth * cell_bytes_; }
  [[nodiscard]] Receipt& receipt() const { return *reinterpret_cast<Receipt*>(slots_ + kDepth * stride_); }

 private:
  std::byte* slots_;
  std::byte* cells_;
  std::size_t stride_;
  std::size_t cell_bytes_;
};

// One rank's end of a pair of rings, which all of its communicators share. Pieces of one tag stay in order,
// and none holds up those of another: the receiver sets it aside. Threads take a lock for sending, and
// `receiving` for the rest.
class Channel {
 public:
  struct Label {
    PieceTag tag{};
    bool spoiled = false;
    CallStamp call;
  };
  struct Piece {
    const std::byte* data = nullptr;  // null if it has not arrived, or comes by a detour
    bool spoiled = false;
    bool on_detour = false;
  };

  Channel(Ring outgoing, Ring incoming, const std::byte* peers_pool)
      : outgoing_(outgoing), incoming_(incoming), peers_pool_(peers_pool) {}

  // The longest piece that needs no pool.
  [[nodiscard]] std::size_t capacity() const { return std::max(Ring::kInlineBytes, outgoing_.cell_bytes()); }

  // Whether the peer has taken so many pieces, as far as it has said, or else after asking it.
  [[nodiscard]] bool has_heard(std::uint32_t pieces) const {
    return put_ - acknowledged_.load(std::memory_order_acquire) <= put_ - pieces;
  }
  [[nodiscard]] bool has_taken(std::uint32_t pieces) {
    if (has_heard(pieces)) return true;
    acknowledged_.store(outgoing_.receipt().taken.load(std::memory_order_acquire), std::memory_order_release);
    return has_heard(pieces);
  }
  [[nodiscard]] std::uint32_t pieces_put() const { return put_; }
  [[nodiscard]] bool has_room() { return has_taken(put_ - Ring::kDepth + 1); }
  // Whether the peer has set so much aside that it wants no more.
  [[nodiscard]] bool backlogged() const {
    return outgoing_.receipt().backlogged.load(std::memory_order_relaxed);
  }

  // These three need room.
  [[gnu::always_inline]] void put(Label label, const std::byte* data, std::size_t bytes) {
    Ring::Slot& slot = outgoing_.slot(put_);
    if (bytes > Ring::kLongestInOwnCell && put_in_spare(label, data, bytes)) return;
    // The receiver polls the slot's line, so nothing is loaded between the stores to it.
    const bool fits_slot = bytes <= Ring::kInlineBytes;
    const std::uint32_t piece = put_;
    const std::uint64_t header =
        next_header(label, fits_slot ? static_cast<std::uint8_t>(bytes) : std::uint8_t{Ring::kInCell});
    if (fits_slot) {
      copy_bytes(slot.payload.data(), data, bytes);
    } else {
      writer_.write(outgoing_.cell(piece), data, bytes);
      slot.extent = {static_cast<std::uint32_t>(bytes), 0};
    }
    if (Ring::has_room_for_stamp(bytes)) stamp(slot, label);
    slot.header.store(header, std::memory_order_release);
  }
  void put_pooled(Label label, Ring::Extent extent) { publish(label, Ring::kInPool, extent); }
  void put_detour(Label label, std::size_t bytes) {
    publish(label, Ring::kOnDetour, {static_cast<std::uint32_t>(bytes), 0});
  }

  // The next piece with the tag, which is valid until take(). Throws Mismatch unless it is of this call and
  // has so many bytes.
  [[nodiscard, gnu::always_inline]] Piece peek(PieceTag tag, const CallStamp& call, std::size_t bytes) {
    if (!aside_.empty()) [[unlikely]]
      return search(tag, call, bytes);
    const std::uint32_t next = taken_.load(std::memory_order_relaxed);
    // A few lines then travel beside the sequence number and not after it. More would hinder their writer.
    if (bytes > Ring::kInlineBytes && bytes <= std::min(Ring::kLongestInOwnCell, incoming_.cell_bytes())) {
      for (std::size_t at = 0; at < std::min(bytes, kPolledBytes); at += 64)
        __builtin_prefetch(incoming_.cell(next) + at);
    }
    const Ring::Header header = header_of(next);
    if (!has_arrived(header, next)) return {};
    if (header.tag != tag) [[unlikely]]
      return search(tag, call, bytes);
    // The commonest piece needs only these tests.
    const Ring::Slot& slot = incoming_.slot(next);
    if (bytes <= Ring::kStampAt && header.form == bytes && header.call == call.id &&
        stamp_in(slot) == call.bytes) {
      looked_at_ = header;
      return {slot.payload.data(), header.news % 2 != 0};
    }
    expect(call, bytes, origin_of(header, next));
    return piece_in(header, next);
  }
  void take() {
    if (found_ != aside_.end()) [[unlikely]]
      return drop_found();
    free_slot();
  }

  // Frees the slots that pieces with other tags take, for a rank that waits and reads nothing here.
  void make_room_for(PieceTag tag);

  MpiMutex receiving;

 private:
  static constexpr std::size_t kPolledBytes = 256;
  static constexpr std::uint32_t kSequences = 2 * Ring::kDepth;

  // What a piece says of itself.
  struct Origin {
    CallStamp call;
    std::size_t bytes = 0;
  };
  struct SetAside {
    PieceTag tag;
    bool spoiled;
    Origin origin;
    std::vector<std::byte> bytes;  // none if it comes by a detour
  };

  std::uint64_t next_header(Label label, std::uint8_t form) {
    const std::uint32_t news = 2 * taken_.load(std::memory_order_acquire) + (label.spoiled ? 1 : 0);
    return std::bit_cast<std::uint64_t>(
        Ring::Header{news, label.tag, form, static_cast<std::uint16_t>(++put_ % kSequences), label.call.id});
  }
  static void stamp(Ring::Slot& slot, const Label& label) {
    std::memcpy(&slot.payload[Ring::kStampAt], &label.call.bytes, sizeof label.call.bytes);
  }
  static std::uint64_t stamp_in(const Ring::Slot& slot) {
    std::uint64_t bytes = 0;
    std::memcpy(&bytes, &slot.payload[Ring::kStampAt], sizeof bytes);
    return bytes;
  }
  void publish(Label label, Ring::Form form, Ring::Extent extent) {
    Ring::Slot& slot = outgoing_.slot(put_);
    const std::uint64_t header = next_header(label, form);
    slot.extent = extent;
    stamp(slot, label);
    slot.header.store(header, std::memory_order_release);
  }

  [[nodiscard, gnu::always_inline]] Origin origin_of(Ring::Header header, std::uint32_t piece) const {
    const Ring::Slot& slot = incoming_.slot(piece);
    const std::size_t bytes = header.form <= Ring::kInlineBytes ? header.form : slot.extent.bytes;
    const bool has_stamp = header.form <= Ring::kStampAt || header.form > Ring::kInlineBytes;
    return {{has_stamp ? stamp_in(slot) : bytes, static_cast<std::uint8_t>(header.call)}, bytes};
  }
  [[gnu::always_inline]] static void expect(const CallStamp& call, std::size_t bytes, Origin found) {
    if (found.bytes != bytes || found.call.id != call.id ||
        (found.call.bytes != call.bytes && Ring::has_room_for_stamp(bytes))) [[unlikely]]
      throw_mismatch(call, found.call);
  }
  [[noreturn]] static void throw_mismatch(CallStamp own, CallStamp peers);

  [[nodiscard]] Ring::Header header_of(std::uint32_t piece) const {
    return std::bit_cast<Ring::Header>(incoming_.slot(piece).header.load(std::memory_order_acquire));
  }
  static bool has_arrived(Ring::Header header, std::uint32_t piece) {
    return header.sequence == (piece + 1) % kSequences;
  }
  [[gnu::always_inline]] Piece piece_in(Ring::Header header, std::uint32_t piece) {
    const Ring::Slot& slot = incoming_.slot(piece);
    const bool spoiled = header.news % 2 != 0;
    looked_at_ = header;
    if (header.form <= Ring::kInlineBytes) return {slot.payload.data(), spoiled};
    if (header.form == Ring::kInCell) return {incoming_.cell(piece), spoiled};
    if (header.form >= Ring::kInSpare)
      return {(header.form == Ring::kInSpare ? incoming_ : outgoing_).spare(), spoiled};
    return header.form == Ring::kInPool ? Piece{peers_pool_ + slot.extent.offset, spoiled}
                                        : Piece{nullptr, spoiled, true};
  }
  void free_slot() {
    const std::uint32_t piece = taken_.load(std::memory_order_relaxed);
    // Old news wraps around to a gain that no ring holds.
    const std::uint32_t known = acknowledged_.load(std::memory_order_acquire);
    const std::uint32_t gain = (looked_at_.news - 2 * known) / 2;
    if (gain <= Ring::kDepth) acknowledged_.store(known + gain, std::memory_order_release);
    if (looked_at_.form >= Ring::kInSpare)
      spares_.gain(looked_at_.form == Ring::kInSpare ? Spares::kIncoming : Spares::kOutgoing);
    taken_.store(piece + 1, std::memory_order_release);
    incoming_.receipt().taken.store(piece + 1, std::memory_order_release);
  }

  bool put_in_spare(Label label, const std::byte* data, std::size_t bytes);
  Piece search(PieceTag tag, const CallStamp& call, std::size_t bytes);
  void set_aside();
  void drop_found();

  Ring outgoing_;
  Ring incoming_;
  const std::byte* peers_pool_;
  std::uint32_t put_ = 0;
  std::atomic<std::uint32_t> acknowledged_{0};  // of the pieces put; threads that race can only lower it
  std::atomic<std::uint32_t> taken_{0};
  Ring::Header looked_at_{};  // last
  Spares spares_;
  std::list<SetAside> aside_;
  std::list<SetAside>::iterator found_ = aside_.end();  // by the last peek()
  std::size_t bytes_aside_ = 0;
  CellWriter writer_;
};

}  // namespace treefold::runtime
