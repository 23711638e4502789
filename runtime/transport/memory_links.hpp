#pragma once

#include "runtime/operators/call_failure.hpp"
#include "runtime/transport/endpoint.hpp"
#include "runtime/transport/transfer.hpp"

namespace treefold::runtime {

// Carries what is left of a message from Transfer::moved on, when shared memory cannot.
class Fallback {
 public:
  virtual void start_sending(Transfer& transfer) = 0;
  virtual void start_receiving(Transfer& transfer) = 0;
  virtual bool has_received(Transfer& transfer) = 0;

 protected:
  ~Fallback() = default;
};

// One communicator's messages over the Endpoint of its process, with MPI's semantics: sends never block,
// messages match in order, and a posted receive lets its send complete. A late peer may hold the whole pool,
// so a send that finds no room for `longest_wait` takes the fallback.
class MemoryLinks {
 public:
  using Rank = planner::Rank;
  enum class Arrival : std::uint8_t { NotYet, Taken, Announced };

  MemoryLinks(Endpoint* endpoint, Rank ranks, Fallback& fallback, std::chrono::nanoseconds longest_wait)
      : endpoint_(endpoint),
        peers_(endpoint != nullptr ? ranks : 0),
        fallback_(fallback),
        longest_wait_(longest_wait) {}

  // With nothing in flight. A null channel leaves the peer to MPI.
  void connect(Rank peer, Channel* channel, PieceTag its_tag) { peers_[peer] = {{channel, its_tag}}; }
  void listen_to(PieceTag tag) { tag_ = tag; }
  // Before the first call, on all of the communicator's ranks of this host or on none. `id` is random.
  void use_board(std::uint64_t id);

  [[nodiscard]] Channel* channel(Rank peer) const { return peers_.empty() ? nullptr : peers_[peer].channel; }
  [[nodiscard]] bool has_board() const { return progress_ != nullptr; }
  [[nodiscard]] const CallStamp& call() const { return call_; }
  // So far: into shared memory and out of it, and the cache lines there that this rank has stored to.
  [[nodiscard]] std::uint64_t bytes_copied() const { return copied_; }
  [[nodiscard]] std::uint64_t lines_written() const { return lines_; }

  // Around a call's messages. Every rank gives the same, and its peers check that it has.
  void begin_call(planner::Collective collective, std::size_t bytes) {
    call_ = call_.next(collective, bytes);
    key_.value += NoticeKey::kRounds;
  }
  void end_call() {
    if (!has_board()) return;
    progress_->store(key_.in(NoticeKey::kRounds - 1).value, std::memory_order_release);
    ++lines_;
  }
  // Undoes begin_call(), if nothing has been taken or sent.
  void withdraw_call();

  [[nodiscard]] bool is_one_piece(std::size_t bytes) const {
    return bytes <= endpoint_->pool.longest_piece();
  }
  // Pieces hold whole elements where they can, so that the receiver may combine them where they lie.
  [[nodiscard]] std::size_t piece_for(std::size_t bytes, std::size_t element) const {
    const std::size_t longest = endpoint_->pool.longest_piece();
    if (bytes <= longest) return bytes;
    return element <= longest ? longest - longest % element : longest;
  }

  // Each of these sends a message of one piece at once and needs no Transfer, or else returns false.
  bool put(Rank rank, View from, std::size_t bytes) {
    const Peer& peer = peers_[rank];
    const std::scoped_lock lock(endpoint_->sending);
    if (peer.has_queued_send || !peer.channel->has_room() ||
        !endpoint_->put(*peer.channel, label_for(peer), from, bytes, sends_.empty()))
      return false;
    count_written(bytes);
    return true;
  }
  // It skips the ranks on other hosts. The others get nothing else from this one in that round.
  bool pin(std::int32_t round, std::span<const Rank> readers, View from, std::size_t bytes);

  // Room in which to make the next send to a peer, which then needs no copy. Null if it is not to be made
  // there; nothing if there will soon be room.
  std::optional<std::byte*> room_for(Rank peer, std::size_t bytes);
  // Before the first of several sends of the same bytes, which may itself leave the host.
  void begin_shared_message() { message_ = 0; }
  void start_send(Transfer& transfer, planner::Audience audience);
  void push_sends() {
    if (!sends_.empty()) push_queue();
  }

  // Hands a peer's next piece to consume(piece). With no receive posted, that may be a whole message.
  template <class Consumer>
  Arrival take(Rank rank, std::size_t bytes, std::int32_t round, Consumer&& consume) {
    Channel& channel = *peers_[rank].channel;
    const std::unique_lock lock(channel.receiving, std::try_to_lock);
    if (!lock) return Arrival::NotYet;
    if (round == Envelope::kNoRound && channel.is_empty(bytes)) return Arrival::NotYet;
    Found found{round == Envelope::kNoRound ? channel.peek_inline(tag_, call_, bytes) : nullptr};
    if (found.data == nullptr && (found = find(channel, bytes, round)).data == nullptr) return found.arrival;
    consume(found.data);
    if (found.is_notice) return Arrival::Taken;
    if (channel.take()) ++lines_;
    return Arrival::Taken;
  }
  // For a consumer that has copied so much out of shared memory.
  void count_read(std::size_t bytes) { copied_ += bytes; }

  // Inlined, GCC takes a transfer on its caller's stack for one that dangles.
  [[gnu::noinline]] void post(Transfer& transfer) { peers_[transfer.peer].receives.append(transfer); }
  // Hands what has arrived of a peer's oldest posted receive to consume(offset, piece, bytes). True when
  // whole. A piece that came some other way lies in the transfer's own memory.
  template <class Consumer>
  bool pull(Transfer& transfer, Consumer&& consume) {
    while (transfer.moved < transfer.bytes) {
      const std::size_t offset = transfer.moved;
      std::size_t bytes = next_piece(transfer);
      const Arrival arrival = transfer.way == Transfer::Way::ThroughMpi
                                  ? Arrival::Announced
                                  : take(transfer.peer, bytes, transfer.round,
                                         [&](const std::byte* piece) { consume(offset, piece, bytes); });
      if (arrival == Arrival::NotYet || (arrival == Arrival::Announced && !fetch_rest(transfer)))
        return false;
      if (arrival == Arrival::Announced)
        consume(offset, transfer.data + offset, bytes = transfer.bytes - offset);
      transfer.moved += bytes;
      if (transfer.moved == transfer.bytes) peers_[transfer.peer].receives.remove_first();
      push_sends();
    }
    return true;
  }
  // Copies what has arrived to its place, for this receive and all that its peer has before it.
  bool land(Transfer& transfer);
  // The same for every receive from these peers, whose rings are also cleared of other communicators' pieces.
  void land_all(std::span<const Rank> peers);
  // Throws Mismatch if the peer's board shows that it is in another call.
  void check_board_of(Rank peer) const;

  CallFailure failure;  // of the call in progress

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

  struct Peer : Board::Reader {
    bool has_queued_send = false;
    Queue receives;
  };

  struct Found {
    const std::byte* data = nullptr;
    Arrival arrival = Arrival::NotYet;  // if there is no data
    bool is_notice = false;
  };

  static std::size_t next_piece(const Transfer& transfer) {
    return std::min(transfer.piece, transfer.bytes - transfer.moved);
  }
  [[nodiscard]] Channel::Label label_for(const Peer& peer) const { return {peer.tag, failure.failed, call_}; }
  // Of a piece and its slot.
  void count_written(std::size_t bytes) {
    copied_ += bytes;
    lines_ += bytes <= Slot::kInlineBytes ? 1 : 1 + (bytes + 63) / 64;
  }

  Found find(Channel& channel, std::size_t bytes, std::int32_t round);
  bool fetch_rest(Transfer& transfer);
  bool land_oldest(Peer& peer);
  void push_queue();
  bool push(Transfer& transfer);
  bool push_offer(Transfer& transfer, const Peer& peer);
  bool push_piece(Transfer& transfer, const Peer& peer);
  std::optional<Pool::Block> allocate(std::size_t bytes);
  bool has_waited_enough();
  void enqueue(Transfer& transfer);

  CallStamp call_;
  Endpoint* endpoint_;
  std::vector<Peer> peers_;  // by rank
  PieceTag tag_{};
  NoticeKey key_;  // of the call's first round
  std::atomic<std::uint64_t>* progress_ = nullptr;
  std::uint64_t copied_ = 0;
  std::uint64_t lines_ = 0;
  Queue sends_;
  Fallback& fallback_;
  std::chrono::nanoseconds longest_wait_;
  bool short_of_room_ = false;  // for a queued send, which later ones must not overtake
  std::optional<std::chrono::steady_clock::time_point> starved_since_;
  std::optional<Pool::Block> room_;  // from room_for(), until its send is out
  std::uint64_t message_ = 0;
  std::vector<Board::Reader> readers_;  // of the last notice
};

}  // namespace treefold::runtime
