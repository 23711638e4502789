#pragma once

#include <algorithm>

#include "runtime/transport/channel.hpp"
#include "runtime/transport/transfer.hpp"

namespace treefold::runtime {

// Messages of any size over a Channel, with MPI's semantics: sends never block, messages match in order, and
// a posted receive lets its send complete.
class MemoryLink {
 public:
  explicit MemoryLink(Channel channel) : channel_(channel) {}

  [[nodiscard]] Channel& channel() { return channel_; }

  // Pieces hold whole elements where they can, so that the receiver may combine them where they lie.
  [[nodiscard]] std::size_t piece_for(std::size_t bytes, std::size_t element) const {
    const std::size_t cell = channel_.cell_bytes();
    if (bytes <= cell) return bytes;
    return element <= cell ? cell - cell % element : cell;
  }

  void start_send(Transfer& transfer) {
    if (sends_.empty() && push(transfer)) return;
    sends_.append(transfer);
  }

  void post(Transfer& transfer) { receives_.append(transfer); }

  // Hands the arrived pieces of the oldest posted receive to consume(offset, piece, bytes). True when whole.
  template <class Consumer>
  bool pull(Transfer& transfer, Consumer&& consume) {
    while (transfer.moved < transfer.bytes) {
      const std::size_t bytes = next_piece(transfer);
      const std::byte* piece = channel_.peek(bytes);
      if (piece == nullptr) return false;
      consume(transfer.moved, piece, bytes);
      channel_.take();
      transfer.moved += bytes;
      if (transfer.moved == transfer.bytes) receives_.remove_first();
      if (!sends_.empty()) push_sends();
    }
    return true;
  }

  // Copies what has arrived to its place, for this receive and all that were posted before it.
  bool land(Transfer& transfer) {
    while (transfer.moved < transfer.bytes) {
      if (!land_oldest()) return false;
    }
    return true;
  }

  void land_all() {
    while (!receives_.empty() && land_oldest()) {
    }
  }

  void push_sends() {
    while (!sends_.empty() && push(sends_.first())) sends_.remove_first();
  }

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

  static std::size_t next_piece(const Transfer& transfer) {
    return std::min(transfer.piece, transfer.bytes - transfer.moved);
  }

  bool push(Transfer& transfer) {
    while (transfer.moved < transfer.bytes) {
      const std::size_t bytes = next_piece(transfer);
      if (!channel_.try_put(transfer.data + transfer.moved, bytes)) return false;
      transfer.moved += bytes;
    }
    return true;
  }

  bool land_oldest() {
    Transfer& oldest = receives_.first();
    return pull(oldest, [&](std::size_t offset, const std::byte* piece, std::size_t bytes) {
      if (!channel_.spoiled()) copy_bytes(oldest.data + offset, piece, bytes);
    });
  }

  Channel channel_;
  Queue sends_;
  Queue receives_;
};

}  // namespace treefold::runtime
