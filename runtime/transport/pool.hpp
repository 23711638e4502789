#pragma once

#include <functional>
#include <optional>

#include "runtime/transport/channel.hpp"
#include "runtime/transport/piece_writer.hpp"

namespace treefold::runtime {

// A rank's shared memory for long pieces, whichever peers and communicators they are for. A piece that
// several peers need is written once.
//
// A block's only reader may answer in it, and the owner may answer there in turn. Each then writes lines that
// it has just read, which can be twice as fast as taking others back from a cache. The reader gets the
// block's ticket with the piece. Whoever first advances that number has the block: the reader to answer, or
// the owner to use it for something else.
class Pool {
 public:
  // Names a piece of a message that goes to several peers.
  struct Content {
    std::uint64_t message = 0;  // 0 if it goes to one
    std::size_t offset = 0;
    bool operator==(const Content&) const = default;
  };
  enum class Block : std::uint8_t {};  // its first unit

  // Backs a part with memory before its first use, or says that there is none to spare.
  using Reserve = std::function<bool(std::byte* memory, std::size_t bytes)>;

  Pool(const Segment& segment, Reserve reserve);

  [[nodiscard]] std::size_t longest_piece() const { return unit_ * (kUnits / ArenaLayout::kPiecesInPool); }
  [[nodiscard]] std::byte* at(Block block) const { return memory_ + static_cast<std::size_t>(block) * unit_; }
  // Then waiting will bring no more room.
  [[nodiscard]] bool idle() const { return used_ == 0; }

  // The caller holds the block until it lends it.
  std::optional<Block> allocate(std::size_t bytes);
  std::optional<Block> find(Content content);
  void fill(Block block, Content content, View from, std::size_t bytes);
  // Puts the block in a channel that has room, and keeps it until the peer has taken it.
  void lend(Block block, std::size_t bytes, Channel& channel, const Channel::Label& label);

  // Sends a piece to one peer, whose channel has room: in the block last read from it, or else in a new one.
  bool send(Channel& channel, const Channel::Label& label, View from, std::size_t bytes, bool may_allocate);

  std::uint64_t new_message() { return ++messages_; }

 private:
  static constexpr std::size_t kUnits = RankMemory::kPoolUnits;

  struct Use {
    std::uint64_t units = 0;
    Content content;
    int holders = 0;
  };
  struct Loan {
    Channel* channel;
    std::uint32_t pieces;  // that the peer must have taken
    std::uint16_t block;
    bool may_be_answered;
  };

  std::optional<Block> first_fit(std::size_t units);
  bool answer(Channel& channel, const Channel::Label& label, View from, std::size_t bytes);
  void collect_loans();

  RankMemory& own_;
  std::byte* memory_;
  std::size_t unit_;
  Reserve reserve_;
  std::size_t reserved_units_ = 0;
  bool may_grow_ = true;
  std::uint64_t used_ = 0;  // a bit for each unit
  std::array<Use, kUnits> uses_;
  std::vector<Loan> loans_;  // reserved, so that a late peer causes no allocation
  std::uint64_t messages_ = 0;
  PieceWriter writer_;
};

}  // namespace treefold::runtime
