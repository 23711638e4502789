#pragma once

#include <span>
#include <vector>

#include "runtime/base/mpi.hpp"
#include "runtime/base/settings.hpp"
#include "runtime/transport/arena.hpp"
#include "runtime/transport/memory_links.hpp"

namespace treefold::runtime {

// Where a rank takes one communicator's messages.
struct Address {
  Rank rank = 0;  // in the private communicator
  int tag = 0;

  // Each tag stands for two of MPI's: one for reductions, and one for keeping experiments in step.
  [[nodiscard]] int mpi_tag() const { return 2 * tag; }
  [[nodiscard]] int side_tag() const { return 2 * tag + 1; }
};

// Whether a call may block inside MPI. A simulation needs to: it charges for every poll.
enum class Patience : std::uint8_t { Poll, Block };

// One rank's links to the others of a communicator: shared memory where both have it, MPI elsewhere.
class Links final : private Detour {
 public:
  Links(MPI_Comm comm, Arena* arena, std::vector<Address> addresses, Rank rank, bool crowded);
  Links(const Links&) = delete;
  Links& operator=(const Links&) = delete;
  ~Links() = default;

  // Every rank must choose alike, with nothing in flight.
  void use(Transport transport);
  void move_to(std::vector<Address> addresses);

  [[nodiscard]] const std::vector<Address>& addresses() const { return addresses_; }
  [[nodiscard]] MPI_Comm comm() const { return comm_; }
  [[nodiscard]] Rank rank() const { return rank_; }
  [[nodiscard]] Transport transport() const { return transport_; }
  [[nodiscard]] bool crowded() const { return crowded_; }
  // Whether a reduction may wait inside MPI: no shared memory needs moving meanwhile, and no core is hogged.
  [[nodiscard]] bool may_block() const { return may_block_; }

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
        : start_sending(transfer);
  }
  void post(Transfer& transfer, Rank peer, std::span<std::byte> data, Bytes element = 1) {
    prepare(transfer, peer, data, element) ? memory_.post(transfer) : start_receiving(transfer);
  }

  [[nodiscard]] bool sent(Transfer& transfer, Rank peer, Patience patience) const {
    return shares_memory(peer) ? memory_.sent(transfer) : mpi_done(transfer, patience, MPI_STATUS_IGNORE);
  }
  [[nodiscard]] bool received(Transfer& transfer, Rank peer, Patience patience) {
    return shares_memory(peer) ? memory_.land(transfer) : mpi_received(transfer, patience);
  }

  // Shared memory moves only when asked. A rank that waits calls push_sends(), and, unless the wait is brief,
  // land_all(), which gives up combining in place so that the peers' sends can complete.
  void push_sends() { memory_.push_sends(); }
  void land_all(std::span<const Rank> peers) { memory_.land_all(peers); }

  // Lets MPI move the program's own messages, which a peer may need before it joins this reduction.
  void drive_mpi() const;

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
    transfer.on_detour = false;
    if (!shares_memory(peer)) return false;
    transfer.piece = memory_.piece_for(data.size(), element);
    return true;
  }

  void start_sending(Transfer& transfer) override;
  void start_receiving(Transfer& transfer) override;
  bool has_sent(Transfer& transfer) override { return mpi_done(transfer, Patience::Poll, MPI_STATUS_IGNORE); }
  bool has_received(Transfer& transfer) override { return mpi_received(transfer, Patience::Poll); }
  static bool mpi_done(Transfer& transfer, Patience patience, MPI_Status* status);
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
