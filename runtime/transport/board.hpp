#pragma once

#include <span>

#include "runtime/transport/channel.hpp"

namespace treefold::runtime {

// Names a round of a call on a communicator, alike on all of its ranks. A communicator's keys count up from a
// random number, so no other has them.
struct NoticeKey {
  static constexpr std::uint64_t kRounds = 256;

  [[nodiscard]] NoticeKey in(std::uint64_t round) const { return {first, value + round}; }
  // Whether a rank's progress shows that it has come to this communicator and is not past this key.
  [[nodiscard]] bool is_ahead_of(std::uint64_t progress) const { return progress - first <= value - first; }

  std::uint64_t first = 0;
  std::uint64_t value = 0;
};

// A rank's short messages for several readers, which one store releases to them all. The key decides where a
// notice lies, and readers answer nothing: each publishes only which call it has finished last.
class Board {
 public:
  static constexpr std::size_t kLongest = sizeof(Notice::payload);

  struct Reader {
    Channel* channel = nullptr;
    PieceTag tag{};
  };

  explicit Board(const Segment& segment);

  [[nodiscard]] std::atomic<std::uint64_t>& progress_of(PieceTag tag) const {
    return own_.progress[static_cast<std::size_t>(tag)];
  }

  // False if the place holds a notice that is still needed, or a reader is yet to come to the communicator.
  bool pin(NoticeKey key, std::span<const Reader> readers, const Channel::Label& label, View from,
           std::size_t bytes);

  // It is valid until this rank publishes the end of the call.
  static Piece find(const RankMemory& writer, NoticeKey key) {
    const Notice& notice = writer.notices[place_of(key.value)];
    if (notice.key.load(std::memory_order_acquire) != key.value) return {};
    return piece_in(notice, notice.stamp.load(std::memory_order_acquire));
  }
  // Throws Mismatch if the writer has a notice for any round of this call, and takes it for another call.
  static void check_call(const RankMemory& writer, NoticeKey key, const CallStamp& call);

 private:
  struct Pinned {
    NoticeKey key;
    std::vector<Reader> readers;
  };
  // A reader's progress as last seen, which saves a cache miss for most calls.
  struct Heard {
    PieceTag tag{};
    std::optional<std::uint64_t> progress;
  };

  static std::size_t place_of(std::uint64_t key) {
    constexpr std::size_t kPlacesPerCall = 8;
    return (key / NoticeKey::kRounds * kPlacesPerCall + key) % RankMemory::kNotices;
  }
  static Piece piece_in(const Notice& notice, std::uint64_t stamp);
  // Whether the key is ahead of the reader, or whether it is not, as `expected` says.
  bool finds(const Reader& reader, NoticeKey key, bool expected);

  RankMemory& own_;
  std::array<Pinned, RankMemory::kNotices> pinned_;
  std::vector<Heard> heard_;  // by rank of the host
};

}  // namespace treefold::runtime
