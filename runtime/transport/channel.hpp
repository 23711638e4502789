#pragma once

#include <bit>
#include <list>
#include <utility>
#include <vector>

#include "runtime/base/threads.hpp"
#include "runtime/operators/type_map.hpp"
#include "runtime/transport/arena_layout.hpp"
#include "runtime/transport/mismatch.hpp"

namespace treefold::runtime {

// A part of a message, as its reader finds it.
struct Piece {
  static constexpr std::uint8_t kNotYet = 0;

  [[nodiscard]] bool has_arrived() const { return form != kNotYet; }
  // Throws Mismatch unless it is of this call and has so many bytes.
  void expect(const CallStamp& own, std::size_t own_bytes) const {
    const bool has_stamp = bytes <= Slot::kStampAt || bytes > Slot::kInlineBytes;
    if (bytes != own_bytes || call.id != own.id || (call.bytes != own.bytes && has_stamp)) [[unlikely]]
      throw_mismatch(own, call);
  }

  const std::byte* data = nullptr;  // null if it only announces the rest of a message
  CallStamp call;
  std::uint32_t bytes = 0;
  std::uint8_t form = kNotYet;
  bool failed = false;
};

// One rank's end of the two rings between it and a peer, which all of its communicators share. Pieces of one
// tag stay in order, and none holds up those of another: the receiver sets it aside. Threads take the
// Endpoint's lock for sending, and `receiving` for the rest.
class Channel {
 public:
  struct Label {
    PieceTag tag{};
    bool failed = false;
    CallStamp call;
  };
  // A block of either pool that this rank has just read, and may answer in.
  struct ReadBlock {
    Slot::Extent extent;
    bool is_own = false;
  };

  Channel(const Segment& segment, std::size_t peer);

  [[nodiscard]] std::size_t peer() const { return peer_; }
  [[nodiscard]] RankMemory& peers_memory() const { return peers_; }
  [[nodiscard]] std::byte* peers_block(std::size_t block) const { return peers_pool_ + block * pool_unit_; }
  [[nodiscard]] Offer& own_offer() const { return peers_receipt_.offer; }
  [[nodiscard]] Offer& peers_offer() const { return own_receipt_.offer; }

  // Whether the peer has taken so many pieces, the last of which is no short one. Asking costs a cache miss,
  // so what it has said comes first.
  [[nodiscard]] bool has_taken(std::uint32_t pieces) {
    if (has_heard(pieces)) return true;
    acknowledged_.store(peers_receipt_.taken.load(std::memory_order_acquire), std::memory_order_release);
    return has_heard(pieces);
  }
  [[nodiscard]] std::uint32_t pieces_put() const { return put_; }
  // Whether the peer still holds a cell or a block.
  [[nodiscard]] bool holds_memory() {
    return put_ - long_pieces_end_ < kRingDepth && !has_taken(long_pieces_end_);
  }
  // Once the ring is full it waits for half, or asking would slow every receipt down.
  [[nodiscard]] bool has_room() {
    if (has_heard(put_ - kRingDepth + 1) && !is_full_) return true;
    is_full_ = !has_taken(put_ - kRingDepth / 2);
    return !is_full_;
  }
  // Whether the peer has set so much aside that it wants no more.
  [[nodiscard]] bool backlogged() const { return peers_receipt_.backlogged.load(std::memory_order_relaxed); }

  // The cell for a ring's piece. The reader can work it out too, and fetch it while it polls the slot.
  static std::size_t cell_for(std::size_t reader, std::uint32_t piece) {
    return (reader * kRingDepth + piece % kRingDepth) % RankMemory::kCells;
  }

  // These two need room. The reader polls the slot's line, so nothing is loaded between the stores to it.
  void put_inline(const Label& label, View from, std::size_t bytes) {
    Slot& slot = outgoing_[put_ % kRingDepth];
    const std::uint64_t header = next_header(label, bytes);
    const std::uint64_t stamp = label.call.bytes;
    from.pack(bytes, slot.payload.data());
    if (bytes <= Slot::kStampAt) std::memcpy(&slot.payload[Slot::kStampAt], &stamp, sizeof stamp);
    publish(slot, header, false);
  }
  void put(const Label& label, Slot::Form form, Slot::Extent extent) {
    Slot& slot = outgoing_[put_ % kRingDepth];
    const std::uint64_t header = next_header(label, form);
    new (slot.payload.data()) Slot::Extent{extent.bytes, extent.block, extent.room, extent.ticket};
    std::memcpy(&slot.payload[Slot::kStampAt], &label.call.bytes, sizeof label.call.bytes);
    publish(slot, header, form == Slot::kInCell);
    long_pieces_end_ = put_;
  }

  // For a reader that polls for a piece of so many bytes.
  [[nodiscard]] bool is_empty(std::size_t bytes) {
    const std::uint32_t next = taken_.load(std::memory_order_relaxed);
    // A few lines then travel beside the sequence number and not after it. More would hinder their writer.
    if (bytes > Slot::kInlineBytes && bytes <= RankMemory::kCellBytes) {
      for (std::size_t at = 0; at < std::min(bytes, kPolledBytes); at += 64)
        __builtin_prefetch(&peers_.cells[cell_for(self_, next)][at]);
    }
    if (has_arrived(header_of(next), next) || !aside_.empty()) return false;
    waited_for_ = next;
    return true;
  }
  // The next piece with the tag, which is valid until take().
  Piece peek(PieceTag tag);
  // The same for the commonest: one in the slot that is just as expected, and of no failed call. Null for any
  // other.
  [[nodiscard]] const std::byte* peek_inline(PieceTag tag, const CallStamp& call, std::size_t bytes) {
    const std::uint32_t next = taken_.load(std::memory_order_relaxed);
    const Slot& slot = incoming_[next % kRingDepth];
    const std::uint64_t header = slot.header.load(std::memory_order_acquire);
    looked_at_ = std::bit_cast<Slot::Header>(header);
    const bool fits = bytes <= Slot::kStampAt && aside_.empty() &&
                      header == header_for({tag, false, call}, bytes, next, looked_at_.news / 2) &&
                      std::memcmp(&slot.payload[Slot::kStampAt], &call.bytes, sizeof call.bytes) == 0;
    return fits ? slot.payload.data() : nullptr;
  }
  // Of the piece that peek() found.
  [[nodiscard]] std::uint64_t ticket() const { return found_ != nullptr ? found_->ticket : extent_.ticket; }
  // True if it wrote a receipt.
  bool take() {
    if (found_ == nullptr) return free_slot();
    drop_found();
    return false;
  }

  // Frees the slots that pieces with other tags take, for a rank that waits and reads nothing here.
  void make_room_for(PieceTag tag);
  // The block of the last piece that left room for an answer, once.
  ReadBlock spend_read_block() { return std::exchange(read_block_, {}); }

  MpiSpinLock receiving;

 private:
  static constexpr std::size_t kPolledBytes = 256;
  static constexpr std::uint32_t sequence_of(std::uint32_t piece) { return (piece / kRingDepth + 1) % 8; }

  struct SetAside {
    PieceTag tag;
    Piece piece;
    std::uint64_t ticket;
    std::vector<std::byte> bytes;
  };

  [[nodiscard]] bool has_heard(std::uint32_t pieces) const {
    return put_ - acknowledged_.load(std::memory_order_acquire) <= put_ - pieces;
  }
  static std::uint64_t header_for(const Label& label, std::size_t form, std::uint32_t piece,
                                  std::uint32_t taken) {
    const auto marks = static_cast<std::uint16_t>(form | sequence_of(piece) << 6 | label.call.id << 9U);
    return std::bit_cast<std::uint64_t>(Slot::Header{2 * taken + (label.failed ? 1 : 0), label.tag, marks});
  }
  std::uint64_t next_header(const Label& label, std::size_t form) {
    return header_for(label, form, put_++, taken_.load(std::memory_order_acquire));
  }
  [[nodiscard]] Slot::Header header_of(std::uint32_t piece) const {
    return std::bit_cast<Slot::Header>(incoming_[piece % kRingDepth].header.load(std::memory_order_acquire));
  }
  static bool has_arrived(Slot::Header header, std::uint32_t piece) {
    return header.sequence() == sequence_of(piece);
  }

  bool free_slot() {
    const std::uint32_t piece = taken_.load(std::memory_order_relaxed);
    // Old news wraps around to a gain that no ring holds.
    const std::uint32_t known = acknowledged_.load(std::memory_order_acquire);
    const std::uint32_t gain = (looked_at_.news - 2 * known) / 2;
    if (gain <= kRingDepth) acknowledged_.store(known + gain, std::memory_order_release);
    if (looked_at_.form() > Slot::kInCell && extent_.room > 0) keep_read_block();
    taken_.store(piece + 1, std::memory_order_release);
    if (waited_for_ != piece) fetch_ahead(piece);
    // A piece in the slot holds nothing else, and the sender waits for half of the ring anyway.
    if (looked_at_.form() <= Slot::kInlineBytes && (piece + 1) % (kRingDepth / 2) != 0) return false;
    own_receipt_.taken.store(piece + 1, std::memory_order_release);
    return true;
  }

  // Where pieces go only one way, each end would wait for every cache line in turn. So a reader that is
  // behind fetches the next ones early, and a sender that gets no answers takes the next back.
  void fetch_ahead(std::uint32_t piece) const {
    __builtin_prefetch(&incoming_[(piece + 1) % kRingDepth]);
    __builtin_prefetch(&incoming_[(piece + 2) % kRingDepth]);
    if (looked_at_.form() == Slot::kInCell) __builtin_prefetch(&peers_.cells[cell_for(self_, piece + 1)]);
  }
  void publish(Slot& slot, std::uint64_t header, bool uses_cell) {
    slot.header.store(header, std::memory_order_release);
    const std::uint32_t taken = taken_.load(std::memory_order_relaxed);
    if (std::exchange(taken_at_last_put_, taken) != taken || !has_heard(put_ - kRingDepth + 1)) return;
    prefetch_to_write(&outgoing_[put_ % kRingDepth]);
    if (uses_cell) prefetch_to_write(&own_.cells[cell_for(peer_, put_)]);
  }

  void keep_read_block();
  Piece piece_in(Slot::Header header, std::uint32_t number);
  void set_aside();
  void drop_found();

  Ring& outgoing_;
  Ring& incoming_;
  Receipt& own_receipt_;
  std::uint32_t put_ = 0;
  std::uint32_t taken_at_last_put_ = 0;
  std::uint32_t waited_for_ = 0;  // the last piece that was not there at once
  std::uint32_t long_pieces_end_ = 0;
  bool is_full_ = false;
  std::atomic<std::uint32_t> acknowledged_{0};  // of the pieces put; threads that race can only lower it
  std::atomic<std::uint32_t> taken_{0};
  Slot::Header looked_at_{};  // last
  std::list<SetAside> aside_;
  const SetAside* found_ = nullptr;  // by the last peek()
  Receipt& peers_receipt_;
  RankMemory& own_;
  RankMemory& peers_;
  std::byte* own_pool_;
  std::byte* peers_pool_;
  std::size_t pool_unit_;
  std::size_t self_;
  std::size_t peer_;
  Slot::Extent extent_;  // of the last long piece that was looked at
  ReadBlock read_block_;
  std::size_t bytes_aside_ = 0;
};

}  // namespace treefold::runtime
