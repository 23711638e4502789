#pragma once

#include "runtime/executor/execution.hpp"

namespace treefold::runtime {

// A PreparedProgram for one exact count, with every offset and channel worked out ahead. That is possible
// when each message is one piece that needs no pool and all of them fit their rings, so that Posts and
// Finishes have nothing to do. Peers cannot tell it from an Execution.
class ResolvedProgram {
 public:
  // Leaves it unusable if the program is not of that kind.
  void resolve(const PreparedProgram& prepared, Links& links, std::size_t count, Bytes element);

  [[nodiscard]] bool usable_on(const Links& links) const {
    return usable_ && links.transport() == Transport::Auto;
  }

 private:
  friend class ResolvedExecution;

  enum Base : std::uint8_t { kInput, kOutput, kWorkspace, kPiece, kBases };
  struct Location {
    std::uint32_t offset = 0;
    Base base = kWorkspace;
  };
  // Send, or else an optional wait for a piece followed by Copy or Combine.
  struct Move {
    Channel* channel = nullptr;
    std::uint32_t bytes = 0;
    std::uint32_t count = 0;
    Location left;
    Location right;
    Location target;
    Rank peer = -1;
    PieceTag tag{};
    planner::Action action = planner::Action::Copy;
  };

  [[nodiscard]] bool fits_the_rings() const;

  std::vector<Move> moves_;
  Bytes spare_at_ = 0;
  bool usable_ = false;
};

// One run of a ResolvedProgram, in the same workspace as an Execution.
class ResolvedExecution {
 public:
  ResolvedExecution(const ResolvedProgram& prepared, const Operator& op, Spoilage& spoilage,
                    const Vectors& vectors, std::byte* workspace)
      : moves_(prepared.moves_),
        walker_(prepared.moves_),
        op_(op),
        spoilage_(spoilage),
        bases_{const_cast<std::byte*>(vectors.input), vectors.output, workspace, nullptr},
        spare_(workspace + prepared.spare_at_) {}

  [[gnu::always_inline]] bool advance(Patience /*patience*/) {
    return walker_.advance([this](const Move& move, std::size_t, std::size_t)
                               __attribute__((always_inline)) { return run(move); });
  }

  void unblock_peers() const {
    for (const Move& move : moves_) {
      if (move.channel != nullptr && move.action != planner::Action::Send)
        move.channel->make_room_for(move.tag);
    }
  }
  [[nodiscard]] Rank awaited() const { return walker_.waiting().peer; }

 private:
  using Move = ResolvedProgram::Move;

  [[nodiscard]] std::byte* at(ResolvedProgram::Location location) const {
    return bases_[location.base] + location.offset;
  }

  [[gnu::always_inline]] bool run(const Move& move) {
    if (move.action == planner::Action::Send) {
      if (!move.channel->has_room()) return false;
      move.channel->put({move.tag, spoilage_.spoiled}, at(move.left), move.bytes);
      return true;
    }
    if (move.channel != nullptr) {
      const Channel::Piece piece = move.channel->peek(move.tag, move.bytes);
      if (piece.data == nullptr) return false;
      if (piece.spoiled) spoilage_.spoiled = true;
      bases_[ResolvedProgram::kPiece] = const_cast<std::byte*>(piece.data);
    }
    if (move.action != planner::Action::Copy) {
      op_.combine(at(move.left), at(move.right), at(move.target), move.count, spare_, spoilage_);
    } else if (!spoilage_.spoiled) {
      copy_bytes(at(move.target), at(move.left), move.bytes);
    }
    if (move.channel != nullptr) move.channel->take();
    return true;
  }

  const std::vector<Move>& moves_;
  Walker<Move> walker_;
  const Operator& op_;
  Spoilage& spoilage_;
  std::array<std::byte*, ResolvedProgram::kBases> bases_;
  std::byte* spare_;
};

}  // namespace treefold::runtime
