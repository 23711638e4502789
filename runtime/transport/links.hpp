#pragma once

#include <span>
#include <vector>

#include "runtime/base/mpi.hpp"
#include "runtime/base/settings.hpp"
#include "runtime/mpi/service.hpp"
#include "runtime/transport/arena.hpp"
#include "runtime/transport/memory_links.hpp"

namespace treefold::runtime {

// Whether a step may block inside MPI.
enum class Patience : std::uint8_t { Poll, Block };

// For a loop that waits, and has other things to see to meanwhile if it can.
inline constexpr Patience kPatienceInLoops = platform::kPollsAreCheap ? Patience::Poll : Patience::Block;

// One rank's links to the others of a communicator: shared memory where both have it, MPI elsewhere.
class Links final : private Detour {
 public:
  Links(MPI_Comm comm, Arena* arena, std::vector<Address> addresses, Rank rank, bool crowded);
  Links(const Links&) = delete;
  Links& operator=(const Links&) = delete;
  ~Links() = default;

  // Every rank must choose alike, with nothing in flight.
  void use(Transport transport);

  [[nodiscard]] const std::vector<Address>& addresses() const { return addresses_; }
  [[nodiscard]] MPI_Comm comm() const { return comm_; }
  [[nodiscard]] Rank rank() const { return rank_; }
  [[nodiscard]] Rank size() const { return static_cast<Rank>(addresses_.size()); }
  [[nodiscard]] Transport transport() const { return transport_; }
  [[nodiscard]] bool crowded() const { return crowded_; }
  // Whether a reduction may wait inside MPI: no shared memory needs moving meanwhile, and no core is hogged.
  [[nodiscard]] bool may_block() const { return may_block_; }

  // Before a call's first message. Every rank gives the same, and its peers check that it has.
  void begin_call(Collective collective, Bytes bytes) { memory_.call = memory_.call.next(collective, bytes); }
  // Undoes that, if the links are all in memory and nothing has moved.
  void withdraw_call() {
    memory_.call = memory_.call.previous();
    memory_.forget_receives();
  }
  [[nodiscard]] bool are_all_in_memory() const;

  // Of the reduction in progress, which takes it when it ends.
  [[nodiscard]] Spoilage& spoilage() { return spoilage_; }
  [[nodiscard]] Spoilage take_spoilage() {
    return spoilage_.spoiled ? std::exchange(spoilage_, {}) : Spoilage();
  }

  [[nodiscard]] bool shares_memory(Rank peer) const { return memory_.channel(peer) != nullptr; }
  [[nodiscard]] MemoryLinks& memory() { return memory_; }

  // Both ends give the same size and element, and neither is 0.
  void start_send(Transfer& transfer, Rank peer, std::span<const std::byte> data, Bytes element = 1,
                  planner::Audience audience = planner::Audience::One) {
    if (audience == planner::Audience::FirstOfSeveral) memory_.begin_shared_message();
    prepare(transfer, peer, {const_cast<std::byte*>(data.data()), data.size()}, element)
        ? memory_.start_send(transfer, audience)
        : send_over_mpi(transfer);
  }
  void post(Transfer& transfer, Rank peer, std::span<std::byte> data, Bytes element = 1) {
    prepare(transfer, peer, data, element) ? memory_.post(transfer) : receive_over_mpi(transfer);
  }

  // From a peer that shares no memory, for one message of any length up to that of `room`.
  void post_up_to(Transfer& transfer, Rank peer, std::span<std::byte> room) {
    post(transfer, peer, room, room.size());
    transfer.may_be_shorter = true;
  }

  [[nodiscard]] bool sent(Transfer& transfer, Rank peer, Patience patience) const {
    return shares_memory(peer) ? memory_.sent(transfer) : mpi_sent(transfer, patience);
  }
  [[nodiscard]] bool received(Transfer& transfer, Rank peer, Patience patience) {
    return shares_memory(peer) ? memory_.land(transfer) : mpi_received(transfer, patience);
  }

  // Over MPI, whatever the element.
  [[nodiscard]] bool is_one_message(Rank peer, Bytes bytes) const {
    return eager_piece(peer, bytes, 1) == bytes;
  }

  // With peers that share no memory, in one message each way that this rank does not spoil. It blocks in MPI.
  void exchange(Rank to, std::span<const std::byte> out, Rank from, std::span<std::byte> in) {
    MPI_Status status;
    const int code = PMPI_Sendrecv(out.data(), static_cast<int>(out.size()), MPI_BYTE, addresses_[to].rank,
                                   addresses_[to].mpi_tag(), in.data(), static_cast<int>(in.size()), MPI_BYTE,
                                   addresses_[from].rank, addresses_[rank_].mpi_tag(), comm_, &status);
    check_arrival(code, status, in.size());
  }

  // From a peer that shares no memory, with MPI's blocking receive. False, with nothing done, if the message
  // may come in pieces.
  [[nodiscard]] bool receive_at_once(Rank peer, std::span<std::byte> data) {
    if (!is_one_message(peer, data.size())) return false;
    MPI_Status status;
    const int code = PMPI_Recv(data.data(), static_cast<int>(data.size()), MPI_BYTE, addresses_[peer].rank,
                               addresses_[rank_].mpi_tag(), comm_, &status);
    check_arrival(code, status, data.size());
    return true;
  }

  // Shared memory moves only when asked. A rank that waits calls push_sends(), and, unless the wait is brief,
  // land_all(), which gives up combining in place so that the peers' sends can complete.
  void push_sends() { memory_.push_sends(); }
  void land_all(std::span<const Rank> peers) { memory_.land_all(peers); }

  // For memory that only MPI can reach.
  void copy_through_mpi(std::byte* to, const std::byte* from, std::size_t count, MPI_Datatype type,
                        Bytes extent) const;

  // Blocking forms.
  void send(Rank peer, std::span<const std::byte> data);
  void receive(Rank peer, std::span<std::byte> data);

 private:
  // True if it goes through shared memory.
  bool prepare(Transfer& transfer, Rank peer, std::span<std::byte> data, Bytes element) const {
    transfer.data = data.data();
    transfer.bytes = data.size();
    transfer.moved = 0;
    transfer.peer = peer;
    transfer.on_detour = transfer.may_be_shorter = false;
    const bool in_memory = shares_memory(peer);
    transfer.piece =
        in_memory ? memory_.piece_for(data.size(), element) : eager_piece(peer, data.size(), element);
    return in_memory;
  }
  // A handshake costs a round trip, which is more than a few further messages do.
  [[nodiscard]] Bytes eager_piece(Rank peer, Bytes bytes, Bytes element) const {
    const Bytes limit = addresses_[peer].eager_limit;
    if (bytes <= limit || bytes > limit * Transfer::kMostRequests || element >= bytes) return bytes;
    const Bytes pieces = (bytes + limit - 1) / limit;
    return (bytes + pieces - 1) / pieces;
  }
  void check_arrival(int code, const MPI_Status& status, Bytes expected, bool may_be_shorter = false);
  void send_over_mpi(Transfer& transfer);
  void receive_over_mpi(Transfer& transfer);

  void start_sending(Transfer& transfer) override;
  void start_receiving(Transfer& transfer) override;
  bool has_sent(Transfer& transfer) override { return mpi_sent(transfer, Patience::Poll); }
  bool has_received(Transfer& transfer) override { return mpi_received(transfer, Patience::Poll); }
  static bool mpi_sent(Transfer& transfer, Patience patience);
  bool mpi_received(Transfer& transfer, Patience patience);

  Spoilage spoilage_;
  Transport transport_ = Transport::Auto;
  bool crowded_;
  bool may_block_ = false;
  Rank rank_;
  MPI_Comm comm_;
  Arena* arena_;
  std::vector<Address> addresses_;
  MemoryLinks memory_;
};

}  // namespace treefold::runtime
