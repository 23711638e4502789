#include "runtime/transport/memory_links.hpp"

#include <utility>

namespace treefold::runtime {

bool MemoryLinks::out_of_patience() {
  const auto now = std::chrono::steady_clock::now();
  if (!starved_since_) starved_since_ = now;
  return pool_->idle() || now - *starved_since_ >= patience_;
}

std::optional<Pool::Block> MemoryLinks::allocate(std::size_t bytes) {
  const std::optional<Pool::Block> block = pool_->allocate(bytes);
  if (block) starved_since_.reset();
  return block;
}

std::optional<std::byte*> MemoryLinks::room_for(Rank peer, std::size_t bytes) {
  if (channel(peer) == nullptr || bytes < planner::kLeastSharedBytes || bytes > pool_->longest_piece())
    return nullptr;
  const std::scoped_lock lock(pool_->sending);
  if (sends_.empty() && !channel(peer)->backlogged() && (room_ = allocate(bytes))) return pool_->at(*room_);
  return out_of_patience() ? std::optional<std::byte*>(nullptr) : std::nullopt;
}

void MemoryLinks::start_send(Transfer& transfer, planner::Audience audience) {
  using planner::Audience;
  const std::scoped_lock lock(pool_->sending);
  if (audience != Audience::One && message_ == 0) message_ = pool_->new_message();
  transfer.message = audience == Audience::One || transfer.bytes < planner::kLeastSharedBytes ? 0 : message_;
  transfer.in_pool = room_ && transfer.data == pool_->at(*room_);
  if (peers_[transfer.peer].has_queued_send || !push(transfer)) enqueue(transfer);
}

void MemoryLinks::enqueue(Transfer& transfer) {
  peers_[transfer.peer].has_queued_send = true;
  sends_.append(transfer);
}

void MemoryLinks::push_queue() {
  const std::scoped_lock lock(pool_->sending);
  Queue waiting = std::exchange(sends_, {});
  for (const Transfer* send = &waiting.first(); send != nullptr; send = send->next)
    peers_[send->peer].has_queued_send = false;
  for (short_of_room_ = false; !waiting.empty();) {
    Transfer& transfer = waiting.first();
    waiting.remove_first();
    if (peers_[transfer.peer].has_queued_send || !push(transfer)) enqueue(transfer);
  }
}

// True once shared memory has no more to do for it.
bool MemoryLinks::push(Transfer& transfer) {
  Channel& channel = *peers_[transfer.peer].channel;
  const Channel::Label label{peers_[transfer.peer].tag, spoilage_.spoiled, call};
  while (transfer.moved < transfer.bytes) {
    if (!channel.has_room()) return false;
    const std::size_t bytes = next_piece(transfer);
    const bool fits_ring = bytes <= channel.capacity();
    const bool unwanted = transfer.bytes > channel.capacity() && !transfer.in_pool && channel.backlogged();
    if (!unwanted && (!fits_ring || transfer.message != 0 || transfer.in_pool) &&
        push_through_pool(transfer, channel, label)) {
      transfer.moved += bytes;
    } else if (!unwanted && fits_ring) {
      channel.put(label, transfer.data + transfer.moved, bytes);
      transfer.moved += bytes;
      copied_ += bytes;
    } else if (unwanted || (channel.has_taken(channel.pieces_put()) && out_of_patience())) {
      channel.put_detour(label, bytes);
      transfer.on_detour = true;
      detour_.start_sending(transfer);
      return true;
    } else {
      short_of_room_ = true;
      return false;
    }
  }
  return true;
}

bool MemoryLinks::push_through_pool(Transfer& transfer, Channel& channel, Channel::Label label) {
  const std::size_t bytes = next_piece(transfer);
  const Pool::Content content{transfer.message, transfer.moved};
  std::optional<Pool::Block> block = transfer.in_pool       ? std::exchange(room_, {})
                                     : content.message != 0 ? pool_->find(content)
                                                            : std::nullopt;
  if (!block) {
    if (short_of_room_ || !(block = allocate(bytes))) return false;
    pool_->fill(*block, content, transfer.data + transfer.moved, bytes);
    copied_ += bytes;
  }
  pool_->lend(*block, bytes, channel, label);
  pool_->release(*block);
  return true;
}

bool MemoryLinks::land_oldest(Peer& peer) {
  Transfer& oldest = peer.receives.first();
  return pull(oldest, [&](std::size_t offset, const std::byte* piece, std::size_t bytes) {
    if (spoilage_.spoiled || oldest.on_detour) return;
    copy_bytes(oldest.data + offset, piece, bytes);
    copied_ += bytes;
  });
}

bool MemoryLinks::land(Transfer& transfer) {
  while (transfer.moved < transfer.bytes) {
    if (!land_oldest(peers_[transfer.peer])) return false;
  }
  return true;
}

void MemoryLinks::land_all(std::span<const Rank> peers) {
  for (const Rank rank : peers) {
    if (channel(rank) == nullptr) continue;
    Peer& peer = peers_[rank];
    while (!peer.receives.empty() && land_oldest(peer)) {
    }
    if (const std::unique_lock lock(peer.channel->receiving, std::try_to_lock); lock)
      peer.channel->make_room_for(tag_);
  }
}

}  // namespace treefold::runtime
