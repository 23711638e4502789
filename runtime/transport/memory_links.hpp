#pragma once

#include <span>

#include "planner/costs/machine.hpp"
#include "planner/plan/program.hpp"
#include "runtime/base/spoilage.hpp"
#include "runtime/transport/pool.hpp"
#include "runtime/transport/transfer.hpp"

namespace treefold::runtime {

// Carries what is left of a message from Transfer::moved on, when shared memory cannot.
class Detour {
 public:
  virtual void start_sending(Transfer& transfer) = 0;
  virtual void start_receiving(Transfer& transfer) = 0;
  virtual bool has_sent(Transfer& transfer) = 0;
  virtual bool has_received(Transfer& transfer) = 0;

 protected:
  ~Detour() = default;
};

// One communicator's messages over the channels and the pool of its process, with MPI's semantics: sends
// never block, messages match in order, and a posted receive lets its send complete. A late peer may hold the
// whole pool, so a send that finds no room for `patience` takes the detour.
class MemoryLinks {
 public:
  using Rank = planner::Rank;

  MemoryLinks(Pool* pool, Rank ranks, Spoilage& spoilage, Detour& detour, std::chrono::nanoseconds patience)
      : pool_(pool),
        peers_(pool != nullptr ? ranks : 0),
        spoilage_(spoilage),
        detour_(detour),
        patience_(patience) {}

  // With nothing in flight. A null channel leaves the peer to MPI.
  void connect(Rank peer, Channel* channel, PieceTag its_tag) { peers_[peer] = {channel, its_tag}; }
  void listen_to(PieceTag tag) { tag_ = tag; }

  [[nodiscard]] Channel* channel(Rank peer) const { return peers_.empty() ? nullptr : peers_[peer].channel; }
  [[nodiscard]] PieceTag tag() const { return tag_; }
  [[nodiscard]] PieceTag tag_of(Rank peer) const { return peers_[peer].tag; }
  // Into shared memory and out of it, so far.
  [[nodiscard]] std::uint64_t bytes_copied() const { return copied_; }

  // Pieces hold whole elements where they can, so that the receiver may combine them where they lie.
  [[nodiscard]] std::size_t piece_for(std::size_t bytes, std::size_t element) const {
    const std::size_t longest = pool_->longest_piece();
    if (bytes <= longest) return bytes;
    return element <= longest ? longest - longest % element : longest;
  }

  // Room in which to make the next send to a peer, which then needs no copy. Null if it is not to be made
  // there; nothing if there will soon be room.
  std::optional<std::byte*> room_for(Rank peer, std::size_t bytes);

  // Before the first of several sends of the same bytes, which may itself leave the host.
  void begin_shared_message() { message_ = 0; }
  void start_send(Transfer& transfer, planner::Audience audience);
  [[nodiscard]] bool sent(Transfer& transfer) const {
    return transfer.on_detour ? detour_.has_sent(transfer) : transfer.moved == transfer.bytes;
  }
  void push_sends() {
    if (!sends_.empty()) push_queue();
  }

  // Inlined, GCC takes a transfer on its caller's stack for one that dangles.
  [[gnu::noinline]] void post(Transfer& transfer) { peers_[transfer.peer].receives.append(transfer); }

  // Hands the arrived pieces of a peer's oldest posted receive to consume(offset, piece, bytes). True when
  // whole.
  template <class Consumer>
  bool pull(Transfer& transfer, Consumer&& consume) {
    Peer& peer = peers_[transfer.peer];
    while (transfer.moved < transfer.bytes) {
      if (!(transfer.on_detour ? end_detour(transfer, consume)
                               : pull_piece(transfer, *peer.channel, consume)))
        return false;
      if (transfer.moved == transfer.bytes) peer.receives.remove_first();
      push_sends();
    }
    return true;
  }

  // For a call that is withdrawn before it has taken or sent anything.
  void forget_receives() {
    for (Peer& peer : peers_) peer.receives = {};
  }
  // Held while a piece is put in any channel.
  [[nodiscard]] MpiMutex& sending() const { return pool_->sending; }

  // Copies what has arrived to its place, for this receive and all that its peer has before it.
  bool land(Transfer& transfer);
  // The same for every receive from these peers, whose rings are also cleared of other communicators' pieces.
  void land_all(std::span<const Rank> peers);

  CallStamp call;  // whose turn it is

 private:
  class Queue {
   public:
    [[nodiscard]] bool empty() const { return first_ == nullptr; }
    Transfer& first() { return *first_; }
    void remove_first() { first_ = first_->next; }
    void append(Transfer& transfer) {
      transfer.next = nullptr;
      (empty() ? first_ : last_->next) = &transfer;
      last_ = &transfer;
    }

   private:
    Transfer* first_ = nullptr;
    Transfer* last_ = nullptr;
  };

  struct Peer {
    Channel* channel = nullptr;
    PieceTag tag{};
    bool has_queued_send = false;
    Queue receives;
  };

  static std::size_t next_piece(const Transfer& transfer) {
    return std::min(transfer.piece, transfer.bytes - transfer.moved);
  }

  template <class Consumer>
  bool pull_piece(Transfer& transfer, Channel& channel, Consumer& consume) {
    const std::unique_lock lock(channel.receiving, std::try_to_lock);
    if (!lock) return false;
    const std::size_t bytes = next_piece(transfer);
    const Channel::Piece piece = channel.peek(tag_, call, bytes);
    if (piece.spoiled) spoilage_.spoiled = true;
    if (piece.on_detour) {
      transfer.on_detour = true;
      detour_.start_receiving(transfer);
    } else if (piece.data != nullptr) {
      consume(transfer.moved, piece.data, bytes);
      transfer.moved += bytes;
    } else {
      return false;
    }
    channel.take();
    return true;
  }

  template <class Consumer>
  bool end_detour(Transfer& transfer, Consumer& consume) {
    if (!detour_.has_received(transfer)) return false;
    consume(transfer.moved, transfer.data + transfer.moved, transfer.bytes - transfer.moved);
    transfer.moved = transfer.bytes;
    return true;
  }

  bool land_oldest(Peer& peer);
  void push_queue();
  bool push(Transfer& transfer);
  bool push_through_pool(Transfer& transfer, Channel& channel, Channel::Label label);
  std::optional<Pool::Block> allocate(std::size_t bytes);
  bool out_of_patience();
  void enqueue(Transfer& transfer);

  Pool* pool_;
  std::vector<Peer> peers_;  // by rank
  Spoilage& spoilage_;
  Detour& detour_;
  std::chrono::nanoseconds patience_;
  PieceTag tag_{};
  Queue sends_;
  bool short_of_room_ = false;  // for a queued send, which later ones must not overtake
  std::optional<std::chrono::steady_clock::time_point> starved_since_;
  std::optional<Pool::Block> room_;  // from room_for(), until its send is out
  std::uint64_t message_ = 0;
  std::uint64_t copied_ = 0;
};

}  // namespace treefold::runtime
