#pragma once

#include "runtime/executor/execution.hpp"

namespace treefold::runtime {

// A PreparedProgram for one exact count, with every offset and channel worked out ahead. That is possible
// when each message in shared memory is one piece that needs no pool and all of them fit their rings, so that
// their Posts and Finishes have nothing to do. Peers cannot tell it from an Execution.
class ResolvedProgram {
 public:
  // Leaves it unusable if the program is not of that kind.
  void resolve(const PreparedProgram& prepared, Links& links, std::size_t count, Bytes element);

  [[nodiscard]] bool usable_on(const Links& links) const {
    return usable_ && links.transport() == transport_;
  }

 private:
  friend class ResolvedExecution;

  enum Base : std::uint8_t { kInput, kOutput, kWorkspace, kPiece, kBases };
  struct Location {
    std::uint32_t offset = 0;
    Base base = kWorkspace;
  };
  // In shared memory: Send, or else an optional wait for a piece followed by Copy or Combine. Over MPI: the
  // step as it is, but that a Receive or Fold with `posts` is its own Post, into `landing`. A Send
  // that `completes` the next moves can do the whole exchange, with a receive into its `landing`.
  struct Move {
    Channel* channel = nullptr;
    std::uint32_t bytes = 0;
    std::uint32_t count = 0;
    Location left;
    Location right;
    Location target;
    Rank peer = -1;
    std::int32_t transfer = -1;  // in the workspace, if it is over MPI
    Location landing;
    bool posts = false;
    std::uint8_t completes = 0;
    PieceTag tag{};
    planner::Action action = planner::Action::Copy;
  };

  [[nodiscard]] bool fits_the_rings() const;
  void send_before_posting();
  void post_in_last_receives();
  void find_exchanges(const Links& links);

  std::vector<Move> moves_;
  Bytes spare_at_ = 0;
  Transport transport_ = Transport::Auto;
  bool usable_ = false;
};

// One run of a ResolvedProgram, in the same workspace as an Execution.
class ResolvedExecution {
 public:
  ResolvedExecution(const ResolvedProgram& prepared, const Operator& op, Links& links, const Vectors& vectors,
                    std::byte* workspace)
      : moves_(prepared.moves_),
        walker_(prepared.moves_),
        op_(op),
        links_(links),
        spoilage_(links.spoilage()),
        bases_{const_cast<std::byte*>(vectors.input), vectors.output, workspace, nullptr},
        spare_(workspace + prepared.spare_at_) {}

  [[gnu::always_inline]] bool advance(Patience patience) {
    return walker_.advance([ this, patience ](const Move& move, std::size_t, std::size_t)
                               __attribute__((always_inline)) { return run(move, patience); });
  }

  void unblock_peers() const {
    for (const Move& move : moves_) {
      if (move.channel == nullptr || move.action == planner::Action::Send) continue;
      if (const std::unique_lock lock(move.channel->receiving, std::try_to_lock); lock)
        move.channel->make_room_for(move.tag);
    }
  }
  [[nodiscard]] Rank awaited() const { return walker_.waiting().peer; }

 private:
  using Move = ResolvedProgram::Move;

  [[nodiscard]] std::byte* at(ResolvedProgram::Location location) const {
    return bases_[location.base] + location.offset;
  }

  [[gnu::always_inline]] bool run(const Move& move, Patience patience) {
    if (move.transfer >= 0) return &move < done_until_ || run_over_mpi(move, patience);
    return move.channel != nullptr && threads_are_concurrent() ? run_locked(move) : run_in_memory(move);
  }

  [[gnu::always_inline]] bool run_in_memory(const Move& move) {
    if (move.action == planner::Action::Send) {
      if (!move.channel->has_room()) return false;
      move.channel->put({move.tag, spoilage_.spoiled, links_.memory().call}, at(move.left), move.bytes);
      return true;
    }
    if (move.channel != nullptr) {
      const Channel::Piece piece = move.channel->peek(move.tag, links_.memory().call, move.bytes);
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

  bool run_locked(const Move& move);
  bool run_over_mpi(const Move& move, Patience patience);
  void exchange(const Move& send);

  const std::vector<Move>& moves_;
  Walker<Move> walker_;
  const Operator& op_;
  bool posted_ = false;                     // by the move that waits
  const Move* done_until_ = moves_.data();  // by an exchange
  Links& links_;
  Spoilage& spoilage_;
  std::array<std::byte*, ResolvedProgram::kBases> bases_;
  std::byte* spare_;
};

}  // namespace treefold::runtime
