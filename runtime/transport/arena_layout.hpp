#pragma once

#include <sys/types.h>

#include <array>
#include <atomic>

#include "planner/costs/machine.hpp"

// What the shared memory of a host holds. All zeros is its first state.
namespace treefold::runtime {

// Tells the receiver which of its communicators a piece is for.
enum class PieceTag : std::uint16_t {};

// One piece on its way from one rank to another. A short one shares the cache line of its header, and so
// costs one line transfer.
struct alignas(64) Slot {
  static constexpr std::size_t kInlineBytes = 56;
  // The payload ends with CallStamp::bytes, unless the piece itself needs that room.
  static constexpr std::size_t kStampAt = kInlineBytes - sizeof(std::uint64_t);

  // Where a longer piece lies. The last two announce the whole rest of a message.
  enum Form : std::uint8_t {
    kInCell = kInlineBytes + 1,
    kInSendersPool,
    kInReadersPool,
    kThroughMpi,
    kOffered
  };

  struct Extent {
    std::uint32_t bytes = 0;
    std::uint16_t block = 0;   // in the pool
    std::uint16_t room = 0;    // the units of that block, if an answer may go there
    std::uint64_t ticket = 0;  // of the block or the offer
  };

  // One store publishes it all.
  struct alignas(8) Header {
    [[nodiscard]] std::uint8_t form() const { return marks % 64; }          // or the length of the payload
    [[nodiscard]] std::uint8_t sequence() const { return marks >> 6 & 7; }  // counts the laps of the ring
    [[nodiscard]] std::uint8_t call() const { return marks >> 9; }          // CallStamp::id

    std::uint32_t news;  // twice how far the sender has read the opposite ring, and 1 if the call has failed
    PieceTag tag;
    std::uint16_t marks;
  };

  std::array<std::byte, kInlineBytes> payload;  // or an Extent
  std::atomic<std::uint64_t> header;
};
static_assert(sizeof(Slot) == 64 && std::atomic<std::uint64_t>::is_always_lock_free);

inline constexpr std::uint32_t kRingDepth = 8;
using Ring = std::array<Slot, kRingDepth>;

// A message that may be copied straight between two processes: see direct_copy.hpp.
struct Offer {
  std::atomic<std::uint64_t> state;
  std::atomic<std::byte*> source;
  std::atomic<std::byte*> target;
  std::atomic<std::size_t> bytes;
};

// The reader's line for a ring.
struct alignas(64) Receipt {
  std::atomic<std::uint32_t> taken;  // read by the sender only when it is short of room
  std::atomic<bool> backlogged;
  Offer offer;
};

// A short message that any number of ranks read: see board.hpp.
struct alignas(512) Notice {
  std::atomic<std::uint64_t> key;
  std::atomic<std::uint64_t> stamp;
  std::array<std::byte, 496> payload;
};

// What every rank has, whatever the size of its host.
struct RankMemory {
  static constexpr std::size_t kPoolUnits = 64;
  static constexpr std::size_t kCellBytes = 512;
  static constexpr std::size_t kCells = 64;
  static constexpr std::size_t kNotices = 64;
  static constexpr std::size_t kTagsWithNotices = 512;

  struct alignas(64) Ticket {
    std::atomic<std::uint64_t> number;
  };

  std::array<Notice, kNotices> notices;
  std::array<std::array<std::byte, kCellBytes>, kCells> cells;         // for pieces just too long for a slot
  std::array<std::atomic<std::uint64_t>, kTagsWithNotices> progress;   // of its calls, by its own tag
  std::array<Ticket, kPoolUnits> tickets;                              // see pool.hpp
  std::array<std::atomic<std::uint64_t>, kPoolUnits> tickets_settled;  // for the owner alone
};

// The segment starts with one for each rank.
struct Presence {
  pid_t process = 0;  // 0 until it has attached
  bool copies_directly = false;
};

// Each rank has its RankMemory, a Ring and a Receipt for each sender, and then its pool.
struct ArenaLayout {
  static constexpr std::size_t kPageBytes = 4 << 10;
  static constexpr std::size_t kMostRanks = 1024;
  static constexpr std::size_t kPiecesInPool = 4;
  // Pools start so far into a page, since large blocks from malloc start just inside one: see
  // string_move_stalls().
  static constexpr std::size_t kSkew = kPageBytes / 2;

  static constexpr std::size_t whole_pages(std::size_t bytes) {
    return (bytes + kPageBytes - 1) / kPageBytes * kPageBytes;
  }

  // All of a rank's memory before its pool.
  [[nodiscard]] std::size_t control_bytes() const {
    return whole_pages(sizeof(RankMemory) + ranks * (sizeof(Ring) + sizeof(Receipt)) + kSkew) - kSkew;
  }
  [[nodiscard]] std::size_t rank_at(std::size_t rank) const {
    return whole_pages(ranks * sizeof(Presence)) + rank * (control_bytes() + pool_bytes + kSkew);
  }
  [[nodiscard]] std::size_t ring_at(std::size_t from, std::size_t to) const {
    return rank_at(to) + sizeof(RankMemory) + from * sizeof(Ring);
  }
  [[nodiscard]] std::size_t receipt_at(std::size_t from, std::size_t to) const {
    return ring_at(ranks, to) + from * sizeof(Receipt);
  }
  [[nodiscard]] std::size_t pool_at(std::size_t rank) const { return rank_at(rank) + control_bytes(); }
  [[nodiscard]] std::size_t bytes() const { return rank_at(ranks); }

  std::size_t ranks = 0;
  std::size_t pool_bytes = kPiecesInPool * planner::kCellBytes;
};

// The segment as one rank has mapped it.
struct Segment {
  template <class Part>
  [[nodiscard]] Part& at(std::size_t offset) const {
    return *reinterpret_cast<Part*>(memory + offset);
  }
  [[nodiscard]] RankMemory& memory_of(std::size_t rank) const { return at<RankMemory>(layout.rank_at(rank)); }
  [[nodiscard]] Presence& presence_of(std::size_t rank) const {
    return at<Presence>(rank * sizeof(Presence));
  }

  std::byte* memory = nullptr;
  ArenaLayout layout;
  std::size_t self = 0;  // among the ranks of the host
};

}  // namespace treefold::runtime
