#pragma once

#include <functional>
#include <optional>

#include "runtime/transport/channel.hpp"

namespace treefold::runtime {

// A rank's shared memory for long pieces, whichever peers and communicators they are for. It alone writes
// here, and a piece that several peers need is written once.
class Pool {
 public:
  static constexpr std::size_t kUnits = 64;
  static constexpr std::size_t kLongestPieces = 4;  // that fit at once

  enum class Block : std::uint8_t {};  // its first unit

  // Names a piece of a message that goes to several peers.
  struct Content {
    std::uint64_t message = 0;
    std::size_t offset = 0;
    bool operator==(const Content&) const = default;
  };

  // Backs a part with memory before its first use, or says that there is none to spare.
  using Reserve = std::function<bool(std::byte* memory, std::size_t bytes)>;

  Pool(std::byte* memory, std::size_t bytes, std::size_t peers, Reserve reserve)
      : memory_(memory), unit_(bytes / kUnits), reserve_(std::move(reserve)) {
    loans_.reserve(peers * Ring::kDepth);
  }

  [[nodiscard]] std::size_t longest_piece() const { return unit_ * kUnits / kLongestPieces; }
  [[nodiscard]] std::byte* at(Block block) const { return memory_ + offset_of(block); }
  // Then waiting will bring no more room.
  [[nodiscard]] bool idle() const { return used_ == 0; }

  // The caller holds the block until it calls release().
  std::optional<Block> allocate(std::size_t bytes);
  std::optional<Block> find(Content content);
  void release(Block block);

  void fill(Block block, Content content, const std::byte* data, std::size_t bytes);
  // Puts the block in a channel that has room, and keeps it until the peer has taken it.
  void lend(Block block, std::size_t bytes, Channel& channel, Channel::Label label);

  std::uint64_t new_message() { return ++messages_; }

  MpiMutex sending;  // for this and for every channel's outgoing ring

 private:
  struct Use {
    std::uint64_t units = 0;
    Content content;
    int holders = 0;
  };
  struct Loan {
    Channel* channel;
    std::uint32_t pieces;  // that the peer must have taken
    Block block;
  };

  [[nodiscard]] std::size_t offset_of(Block block) const { return static_cast<std::size_t>(block) * unit_; }
  Use& use_of(Block block) { return uses_[static_cast<std::size_t>(block)]; }
  std::optional<Block> first_fit(std::size_t units);
  template <class Returned>
  void collect(Returned returned);

  std::byte* memory_;
  std::size_t unit_;
  Reserve reserve_;
  std::size_t reserved_units_ = 0;
  bool may_grow_ = true;
  std::uint64_t used_ = 0;  // a bit for each unit
  std::array<Use, kUnits> uses_;
  std::vector<Loan> loans_;  // no more than the rings hold, so that a late peer causes no allocation
  std::uint64_t messages_ = 0;
  CellWriter writer_;
};

}  // namespace treefold::runtime
