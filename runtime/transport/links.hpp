#pragma once

#include <span>
#include <vector>

#include "runtime/base/mpi.hpp"
#include "runtime/base/settings.hpp"
#include "runtime/transport/arena.hpp"
#include "runtime/transport/memory_link.hpp"

namespace treefold::runtime {

// Where a rank takes one communicator's messages.
struct Address {
  Rank rank = 0;  // in the private communicator
  int tag = 0;
  Arena::Inbox inbox = Arena::Inbox::None;
};

// Whether a call may block inside MPI. Only a simulation needs to: it charges for every poll.
enum class Patience : std::uint8_t { Poll, Block };

// One rank's links to the others of a communicator: shared memory where both have it, MPI elsewhere.
class Links {
 public:
  Links(MPI_Comm comm, const Arena* arena, std::vector<Address> addresses, Rank rank, bool crowded);

  // Every rank must choose alike, with nothing in flight.
  void use(Transport transport);

  [[nodiscard]] MPI_Comm comm() const { return comm_; }
  [[nodiscard]] Rank rank() const { return rank_; }
  [[nodiscard]] Transport transport() const { return transport_; }
  [[nodiscard]] bool crowded() const { return crowded_; }

  // Of the reduction in progress, which takes it when it ends.
  [[nodiscard]] Spoilage& spoilage() const { return *spoilage_; }
  [[nodiscard]] Spoilage take_spoilage() const {
    return spoilage_->spoiled ? std::exchange(*spoilage_, {}) : Spoilage();
  }

  // Null if messages to this peer go through MPI.
  [[nodiscard]] MemoryLink* memory(Rank peer) const { return memory_by_rank_[peer]; }

  // Both ends give the same size and element, and neither is 0.
  void start_send(Transfer& transfer, Rank peer, std::span<const std::byte> data, Bytes element = 1) {
    MemoryLink* link = prepare(transfer, peer, {const_cast<std::byte*>(data.data()), data.size()}, element);
    link != nullptr ? link->start_send(transfer) : start_mpi_send(transfer, peer);
  }
  void post(Transfer& transfer, Rank peer, std::span<std::byte> data, Bytes element = 1) {
    MemoryLink* link = prepare(transfer, peer, data, element);
    link != nullptr ? link->post(transfer) : post_mpi(transfer, peer);
  }

  [[nodiscard]] bool sent(Transfer& transfer, Rank peer, Patience patience) const {
    return memory(peer) != nullptr ? transfer.moved == transfer.bytes
                                   : mpi_done(transfer, patience, MPI_STATUS_IGNORE);
  }
  [[nodiscard]] bool received(Transfer& transfer, Rank peer, Patience patience) const {
    MemoryLink* link = memory(peer);
    return link != nullptr ? link->land(transfer) : mpi_received(transfer, patience);
  }

  // Shared memory moves only when asked. A rank that waits calls push_sends() for its peers, and, unless the
  // wait is brief, land_all(), which gives up combining in place so that the peers' sends can complete.
  void push_sends(std::span<const Rank> peers) const;
  void land_all(std::span<const Rank> peers) const;

  // Lets MPI move the program's own messages, which a peer may need before it joins this reduction.
  void drive_mpi() const;

  // For memory that only MPI can reach.
  void copy_through_mpi(std::byte* to, const std::byte* from, std::size_t count, MPI_Datatype type,
                        Bytes extent) const;

  // Blocking forms.
  void send(Rank peer, std::span<const std::byte> data);
  void receive(Rank peer, std::span<std::byte> data);

 private:
  MemoryLink* prepare(Transfer& transfer, Rank peer, std::span<std::byte> data, Bytes element) const {
    MemoryLink* link = memory(peer);
    transfer.data = data.data();
    transfer.bytes = data.size();
    transfer.moved = 0;
    if (link != nullptr) transfer.piece = link->piece_for(data.size(), element);
    return link;
  }
  void start_mpi_send(Transfer& transfer, Rank peer) const;
  void post_mpi(Transfer& transfer, Rank peer) const;
  static bool mpi_done(Transfer& transfer, Patience patience, MPI_Status* status);
  bool mpi_received(Transfer& transfer, Patience patience) const;

  std::unique_ptr<Spoilage> spoilage_ = std::make_unique<Spoilage>();  // the channels point to it
  std::vector<MemoryLink*> memory_by_rank_;
  std::vector<MemoryLink> memory_links_;
  std::vector<Rank> memory_peers_;
  std::vector<Address> addresses_;
  MPI_Comm comm_;
  Rank rank_;
  bool crowded_;
  Transport transport_ = Transport::Auto;
};

}  // namespace treefold::runtime
