#pragma once

#include "runtime/settings/settings.hpp"
#include "runtime/transport/arena.hpp"
#include "runtime/transport/memory_links.hpp"

namespace treefold::runtime {

// Whether a step may block inside MPI.
enum class Waiting : std::uint8_t { Poll, Block };

// For a loop that waits, and has other things to see to meanwhile if it can.
inline constexpr Waiting kWaitingInLoops = platform::kPollsAreCheap ? Waiting::Poll : Waiting::Block;

// A message to send.
struct Outgoing {
  View source;
  std::byte* room = nullptr;  // where it can lie packed; null if the source does
  planner::Audience audience = planner::Audience::One;
  // Nothing comes back meanwhile and the receiver needs it whole, so that one copy is faster than two.
  bool suits_direct_copy = false;
};

// One rank's links to the others of a communicator: shared memory where both have it, MPI elsewhere. They
// carry one call at a time.
class Links final : private Fallback {
 public:
  // `id` is alike on all ranks and no other communicator's; 0 if there is none.
  Links(MPI_Comm comm, Arena* arena, std::vector<Address> addresses, Rank rank, bool crowded,
        std::uint64_t id = 0);
  Links(const Links&) = delete;
  Links& operator=(const Links&) = delete;
  ~Links() = default;

  // Every rank must choose alike, with nothing in flight.
  void use(Transport transport);

  [[nodiscard]] const std::vector<Address>& addresses() const { return addresses_; }
  [[nodiscard]] MPI_Comm comm() const { return comm_; }
  [[nodiscard]] Rank rank() const { return rank_; }
  [[nodiscard]] Rank size() const { return size_; }
  [[nodiscard]] bool crowded() const { return crowded_; }
  // Whether a reduction may wait inside MPI: no shared memory needs moving meanwhile, and no core is hogged.
  [[nodiscard]] bool may_block() const { return may_block_; }
  [[nodiscard]] bool are_all_in_memory() const { return peers_in_memory_ == size_ - 1; }
  [[nodiscard]] bool shares_memory(Rank peer) const { return memory_.channel(peer) != nullptr; }
  [[nodiscard]] MemoryLinks& memory() { return memory_; }

  // Of the call in progress, which takes it when it ends.
  [[nodiscard]] CallFailure& failure() { return memory_.failure; }
  [[nodiscard]] CallFailure take_failure() {
    return failure().failed ? std::exchange(failure(), {}) : CallFailure();
  }

  void start_send(Transfer& transfer, const Envelope& envelope, const Outgoing& message) {
    if (message.audience == planner::Audience::FirstOfSeveral) memory_.begin_shared_message();
    transfer.source = message.source;
    if (!prepare(transfer, envelope, message.room != nullptr ? message.room : message.source.data))
      return send_over_mpi(transfer);
    if (message.suits_direct_copy) transfer.way = Transfer::Way::ToBeOffered;
    memory_.start_send(transfer, message.audience);
  }
  void post(Transfer& transfer, const Envelope& envelope, std::byte* room) {
    prepare(transfer, envelope, room) ? memory_.post(transfer) : receive_over_mpi(transfer);
  }
  // The same for plain bytes.
  void start_send(Transfer& transfer, Rank peer, std::span<const std::byte> data, Bytes element = 1) {
    start_send(transfer, {peer, data.size(), element}, {{const_cast<std::byte*>(data.data())}});
  }
  void post(Transfer& transfer, Rank peer, std::span<std::byte> room) {
    post(transfer, {peer, room.size()}, room.data());
  }
  // From a peer that shares no memory, for one message of any length up to that of `room`.
  void post_up_to(Transfer& transfer, Rank peer, std::span<std::byte> room) {
    post(transfer, {peer, room.size(), room.size()}, room.data());
    transfer.may_be_shorter = true;
  }

  [[nodiscard]] static bool sent(Transfer& transfer, Waiting waiting) {
    return transfer.way == Transfer::Way::ThroughMpi ? mpi_sent(transfer, waiting)
                                                     : transfer.moved == transfer.bytes;
  }
  [[nodiscard]] bool received(Transfer& transfer, Waiting waiting) {
    return shares_memory(transfer.peer) ? memory_.land(transfer) : mpi_received(transfer, waiting);
  }

  // For a peer that shares no memory: whether the message is short, and one of MPI's. The two below take
  // such.
  [[nodiscard]] bool is_eager(Rank peer, Bytes bytes) const {
    constexpr Bytes kIfUnknown = 1 << 20;
    return bytes <= (addresses_[peer].eager_limit > 0 ? addresses_[peer].eager_limit : kIfUnknown);
  }
  void send_eagerly(Transfer& transfer, Rank peer, std::span<const std::byte> data, bool blocks);
  void receive_at_once(Rank peer, std::span<std::byte> room);

  // Shared memory moves only when asked. A rank that waits calls push_sends(), and, unless the wait is brief,
  // land_all(), which gives up combining in place so that the peers' sends can complete.
  void push_sends() { memory_.push_sends(); }

  // For memory that only MPI can reach.
  void copy_through_mpi(std::byte* to, const std::byte* from, std::size_t count, MPI_Datatype type,
                        Bytes extent) const;

  // Blocking forms.
  void send(Rank peer, std::span<const std::byte> data);
  void receive(Rank peer, std::span<std::byte> data);

 private:
  // True if it goes through shared memory.
  bool prepare(Transfer& transfer, const Envelope& envelope, std::byte* data) const {
    const auto& [peer, bytes, element, round] = envelope;
    const bool in_memory = shares_memory(peer);
    transfer.bytes = bytes;
    transfer.moved = 0;
    transfer.way = in_memory ? Transfer::Way::InPieces : Transfer::Way::ThroughMpi;
    transfer.may_be_shorter = false;
    transfer.peer = peer;
    transfer.round = round;
    transfer.piece = in_memory ? memory_.piece_for(bytes, element) : eager_piece(peer, bytes, element);
    transfer.data = data;
    return in_memory;
  }

  // A handshake costs a round trip, which is more than a few further messages do.
  [[nodiscard]] Bytes eager_piece(Rank peer, Bytes bytes, Bytes element) const {
    const Bytes limit = addresses_[peer].eager_limit;
    if (bytes <= limit || bytes > limit * Transfer::kMostRequests || element >= bytes) return bytes;
    const Bytes pieces = (bytes + limit - 1) / limit;
    return (bytes + pieces - 1) / pieces;
  }

  void check_arrival(int code, MPI_Status& status, Bytes expected, bool may_be_shorter = false);
  void check_odd_arrival(int code, MPI_Status& status, Bytes expected, bool may_be_shorter);
  void send_over_mpi(Transfer& transfer);
  void receive_over_mpi(Transfer& transfer);
  void start_sending(Transfer& transfer) override;
  void start_receiving(Transfer& transfer) override;
  bool has_received(Transfer& transfer) override { return mpi_received(transfer, Waiting::Poll); }
  static bool mpi_sent(Transfer& transfer, Waiting waiting);
  bool mpi_received(Transfer& transfer, Waiting waiting);

  bool crowded_;
  bool may_block_ = false;
  Rank rank_;
  Rank size_;
  Rank peers_in_memory_ = 0;
  MemoryLinks memory_;
  MPI_Comm comm_;
  Arena* arena_;
  std::vector<Address> addresses_;
};

}  // namespace treefold::runtime
